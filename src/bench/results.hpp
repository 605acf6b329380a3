// What a run has measured, as a table, JSON or CSV: the median and range of each figure over the rounds.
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

    bool learned = true; ///< In every round.
};

std::string results_table(std::span<const Series> results);
std::string results_json(std::span<const Series> results, const Setting& setting);
/// A line for each result, with the set-up. The columns are the keys of the JSON.
std::string results_csv(std::span<const Series> results, const Setting& setting);

} // namespace meshtree::bench
