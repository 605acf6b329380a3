// The tests of RFC 2544's section 26, for one frame size, over any means of running a trial.
#pragma once

#include <functional>
#include <utility>

#include <nlohmann/json.hpp>

#include "bench/tester/trial.hpp"

namespace meshtree::bench {

struct Procedure {
    Duration time = std::chrono::seconds{10}; ///< Of a trial.
    Duration wait = std::chrono::seconds{2};
    unsigned resolution = 1;     ///< Of a search, in per cent.
    double loss_tolerance = 0;   ///< In per cent.
    unsigned latency_load = 100; ///< In per cent of the throughput.
    unsigned repeats = 1;
    unsigned retries = 2; ///< Of a trial that the tester may have spoilt.
};

/// Rates in the results are of both ways together, and are those that were sent. Each result lists its
/// trials.
class Benchmarks {
public:
    using Json = nlohmann::ordered_json;
    using RunTrial = std::function<Outcome(const Offer&)>;

    /// `line_rate` is in frames a second, each way.
    Benchmarks(const Procedure& procedure, std::uint32_t size, double line_rate, RunTrial run_trial)
        : procedure_{procedure}, size_{size}, line_rate_{line_rate}, run_trial_{std::move(run_trial)} {}

    /// 26.1, as the median of the repeats, and then 26.2.
    Json throughput();
    /// 26.3: from line rate down by tenths, until two loads in a row lose nothing.
    Json frame_loss();
    /// 26.4: the longest burst at line rate that loses nothing, as the mean of the repeats.
    Json back_to_back();

private:
    /// The best trial of a search, and what kept it from being better.
    struct Found {
        Outcome best;
        const char* limit = "line rate";
    };

    Found search(double lowest, double highest, const std::function<Outcome(double)>& trial_at,
                 const std::function<double(const Outcome&)>& merit);
    Json latency(double throughput);
    Outcome timed_trial(double rate);
    Outcome trial(double rate, std::uint64_t frames);
    const char* verdict(const Outcome& outcome) const;
    bool passed(const Outcome& outcome) const;
    Json result(const Json& figures);

    Procedure procedure_;
    std::uint32_t size_;
    double line_rate_;
    RunTrial run_trial_;
    Json trials_ = Json::array();
};

} // namespace meshtree::bench
