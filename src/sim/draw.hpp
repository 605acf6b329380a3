// A picture of a settled mesh: the primary tree, the links that backups use, and each switch's VIDs.
#pragma once

#include <string>

#include "sim/simulation.hpp"

namespace meshtree::sim {

std::string draw_svg(const Simulation& simulation);

} // namespace meshtree::sim
