// Results in their three forms. docs/failover.md describes the columns and the keys.
#pragma once

#include <string>

#include "failover/results.hpp"

namespace meshtree::failover {

std::string as_tables(const Results& results);
std::string as_json(const Results& results);
std::string as_svg(const Results& results);

/// A line on standard error, if that is a terminal.
void show_progress(const Trial& trial);

/// To three digits, which is more than the next run will repeat: "412us", "35.1ms", "0" or "never".
std::string rounded(Duration duration);

} // namespace meshtree::failover
