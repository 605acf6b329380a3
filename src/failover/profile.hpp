// What a protocol makes of a topology while nothing fails, measured in a lab that has just converged.
#pragma once

#include "failover/results.hpp"
#include "topology/topology.hpp"

namespace meshtree::failover {

Profile take_profile(const lab::Lab& lab);

/// What shortest paths, as TRILL and SPB compute them, would give.
Profile shortest_paths(const topology::Topology& topology);

} // namespace meshtree::failover
