// What the tester tells: its tables, and how far a run met RFC 2544.
#pragma once

#include <string>

#include "bench/tester/options.hpp"

namespace meshtree::bench {

/// For each section that the options bear on, whether they meet it, and if not, what would.
Benchmarks::Json conformance(const TesterOptions& options);

/// From what --json prints.
std::string tester_tables(const Benchmarks::Json& report);

} // namespace meshtree::bench
