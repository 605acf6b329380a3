// What the reports are made of, and an experiment's report as tables for people.
#pragma once

#include <map>
#include <string>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/time.hpp"

namespace meshtree::sim {

/// How often each cause was met.
using Counts = std::map<std::string, std::uint64_t>;

/// A time as the report's JSON has it.
inline double microseconds(Duration time) {
    return std::chrono::duration<double, std::micro>{time}.count();
}

nlohmann::ordered_json text_or_null(const std::string& text);
/// The median and the worst of one figure over the trials that have it.
nlohmann::ordered_json spread(const nlohmann::ordered_json& trials, const char* key);

/// A key that ends in "_us" is that of a time.
std::string figure_text(std::string_view key, const nlohmann::ordered_json& value);
/// As in "3 (count to infinity), 1 (link opened unheard)".
std::string counts_text(const Counts& counts);
/// What the checks found, in a line.
std::string verdict_text(const nlohmann::ordered_json& report);
std::string report_text(const nlohmann::ordered_json& report);

} // namespace meshtree::sim
