// Whether a lab has converged: a survey of its switches, held against what the lab knows of its own cables
// and processes. A switch's word that it has settled is not enough, as it says so too while it has yet to
// notice a fault.
#pragma once

#include <string>

#include "lab/survey.hpp"

namespace meshtree::lab {

/// The first thing that shows that the lab has not converged; empty if it has.
std::string find_obstacle(const Survey& survey);

} // namespace meshtree::lab
