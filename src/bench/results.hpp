// What a run has measured, as a table and as JSON. A machine's speed drifts, so each sample is divided by
// testpmd's of the moment before, and the median of those ratios is the figure to go by.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bench/trial.hpp"

namespace meshtree::bench {

/// One program on one workload.
struct Series {
    Workload workload;
    Program program;
    std::vector<Sample> samples{};
    std::vector<double> ratios{};
    bool learned = true; ///< In every round.
};

std::string results_table(std::span<const Series> results);
std::string results_json(std::span<const Series> results, const Setting& setting);

} // namespace meshtree::bench
