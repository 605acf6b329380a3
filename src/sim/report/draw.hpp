// A picture of a settled mesh: where a broadcast goes, the other links in use, and what the protocol's model
// adds.
#pragma once

#include <string>

#include "sim/checks/audit.hpp"

namespace meshtree::sim {

/// Sends a broadcast, to see where it goes.
std::string draw_svg(Network& network, const Audit& audit);

} // namespace meshtree::sim
