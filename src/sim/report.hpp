// An experiment's report as tables for people.
#pragma once

#include <string>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/time.hpp"

namespace meshtree::sim {

/// A time as the report's JSON has it.
inline double microseconds(Duration time) {
    return std::chrono::duration<double, std::micro>{time}.count();
}

std::string report_text(const nlohmann::ordered_json& report);

} // namespace meshtree::sim
