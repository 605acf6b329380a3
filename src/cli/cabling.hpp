// Compares a running mesh with the topology that it should have.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "topology/topology.hpp"

namespace meshtree::cli {

/// Findings, as `show findings` has them, from the rows of `show mesh` and `show links`. Switches are matched
/// by name or address. A topology names no ports, so it is the number of cables between two switches that
/// counts.
nlohmann::json compare_cabling(const topology::Topology& plan, const nlohmann::json& switches,
                               const nlohmann::json& links);

} // namespace meshtree::cli
