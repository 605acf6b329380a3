// An experiment's report as tables for people.
#pragma once

#include <string>

#include <nlohmann/json_fwd.hpp>

namespace meshtree::sim {

std::string report_text(const nlohmann::ordered_json& report);

} // namespace meshtree::sim
