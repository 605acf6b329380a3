// Which flows a failure keeps apart for longest. Streams of frames between all hosts would queue behind each
// other, and would teach the switches what a silent host does not. So the failure is first tried in a copy of
// the network, where the flows are followed through the tables again and again.
#pragma once

#include "sim/report/outage.hpp"

namespace meshtree::sim {

/// Those that may be the worst, of the flows whose way the failure changes and whose hosts it leaves
/// connected. In a large network, they are the worst of a sample.
std::vector<Flow> worst_flows(Network& network, const std::function<void()>& fail);

} // namespace meshtree::sim
