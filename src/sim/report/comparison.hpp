// `meshtree sim TOPOLOGY --protocol all`: every protocol on one network, under the same failures.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "sim/report/experiment.hpp"

namespace meshtree::sim {

/// The report that docs/simulator.md describes. Of the plan, it heeds `sample` and `jobs`.
nlohmann::ordered_json compare(const topology::Topology& topology, Parameters parameters,
                               const FailurePlan& plan);

// In comparison_views.cpp.
std::string comparison_text(const nlohmann::ordered_json& report);
std::string comparison_svg(const nlohmann::ordered_json& report);

} // namespace meshtree::sim
