#include "bench/tester/benchmarks.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "bench/frame_sizes.hpp"
#include "bench/tester/search.hpp"

namespace meshtree::bench {
namespace {

using Json = Benchmarks::Json;

constexpr double least_rate = 100;

double per_cent(std::uint64_t part, std::uint64_t whole) {
    return whole == 0 ? 0 : 100 * static_cast<double>(part) / static_cast<double>(whole);
}

double frames_in(Duration time, double rate) {
    return std::ceil(rate * std::chrono::duration<double>{time}.count());
}

Json percentiles(std::vector<Duration>& latencies) {
    if (latencies.empty()) {
        return nullptr;
    }
    std::ranges::sort(latencies);
    const auto at = [&](double share) {
        const auto rank = static_cast<std::size_t>(std::ceil(share * static_cast<double>(latencies.size())));
        return std::chrono::duration<double, std::micro>{latencies[std::max<std::size_t>(rank, 1) - 1]}
            .count();
    };
    return {{"min", at(0)}, {"p50", at(0.5)}, {"p99", at(0.99)}, {"p99_9", at(0.999)}, {"max", at(1)}};
}

} // namespace

Json Benchmarks::throughput() {
    std::vector<Found> found;
    Json rates = Json::array();
    for (unsigned repeat = 0; repeat < procedure_.repeats; ++repeat) {
        found.push_back(search(
            std::min(least_rate, line_rate_), line_rate_, [&](double rate) { return timed_trial(rate); },
            &Outcome::rate));
        rates.push_back(found.back().best.rate);
    }
    std::ranges::sort(found, {}, [](const Found& each) { return each.best.rate; });
    const auto& [best, limit] = found[(found.size() - 1) / 2];
    Json figures = result({{"frames_per_second", best.rate},
                           {"share_of_line_rate", best.rate / 2 / line_rate_},
                           {"limited_by", limit},
                           {"reordered", best.reordered},
                           {"repeats", rates}});
    figures.update(latency(best.rate / 2));
    return figures;
}

Json Benchmarks::latency(double throughput) {
    std::vector<Duration> latencies;
    double rate = 0;
    for (unsigned repeat = 0; repeat < procedure_.repeats && throughput > 0; ++repeat) {
        const Outcome outcome = timed_trial(throughput * procedure_.latency_load / 100);
        latencies.insert(latencies.end(), outcome.latencies.begin(), outcome.latencies.end());
        rate += outcome.rate / procedure_.repeats;
    }
    return {{"latency_us", percentiles(latencies)},
            {"latency_frames_per_second", rate},
            {"latency_samples", latencies.size()},
            {"latency_trials", std::exchange(trials_, Json::array())}};
}

Json Benchmarks::frame_loss() {
    Json loads = Json::array();
    for (unsigned load = 100, lossless = 0; load > 0 && lossless < 2; load -= 10) {
        Outcome all;
        bool tester = false;
        for (unsigned repeat = 0; repeat < procedure_.repeats; ++repeat) {
            const Outcome outcome = timed_trial(line_rate_ * load / 100);
            all.sent += outcome.sent;
            all.lost += outcome.lost;
            all.reordered += outcome.reordered;
            all.rate += outcome.rate / procedure_.repeats;
            tester |= !outcome.on_time || outcome.tester_may_have_lost();
        }
        lossless = all.lost == 0 ? lossless + 1 : 0;
        loads.push_back({{"offered_percent", load},
                         {"frames_per_second", all.rate},
                         {"loss_percent", per_cent(all.lost, all.sent)},
                         {"reordered", all.reordered},
                         {"limited_by_tester", tester}});
    }
    return result({{"loads", loads}});
}

Json Benchmarks::back_to_back() {
    const auto frames_each_way = [](const Outcome& outcome) { return static_cast<double>(outcome.sent) / 2; };
    Json lengths = Json::array();
    double mean = 0;
    double rate = 0;
    std::string limit;
    for (unsigned repeat = 0; repeat < procedure_.repeats; ++repeat) {
        const auto [best, its_limit] = search(
            1, frames_in(procedure_.time, line_rate_),
            [&](double frames) { return trial(line_rate_, static_cast<std::uint64_t>(frames)); },
            frames_each_way);
        lengths.push_back(frames_each_way(best));
        mean += frames_each_way(best) / procedure_.repeats;
        rate += best.rate / procedure_.repeats;
        limit = limit == "tester" ? limit : its_limit;
    }
    return result({{"frames", mean},
                   {"frames_per_second", rate},
                   {"limited_by", limit == "line rate" ? "time" : limit},
                   {"repeats", lengths}});
}

/// A trial that is sent too slowly and loses nothing still passes, at the rate that it had.
Benchmarks::Found Benchmarks::search(double lowest, double highest,
                                     const std::function<Outcome(double)>& trial_at,
                                     const std::function<double(const Outcome&)>& merit) {
    Found found;
    search_throughput(lowest, highest, procedure_.resolution / 100.0, [&](double tried) {
        const Outcome outcome = trial_at(tried);
        if (!passed(outcome)) {
            found.limit = verdict(outcome);
        } else if (merit(outcome) > merit(found.best)) {
            found.best = outcome;
        }
        return passed(outcome);
    });
    found.limit = found.best.sent > 0 && !found.best.on_time ? "tester" : found.limit;
    return found;
}

Outcome Benchmarks::timed_trial(double rate) {
    return trial(rate, static_cast<std::uint64_t>(frames_in(procedure_.time, rate)));
}

/// Only a trial that the tester may have spoilt is run again, so the switch gets no second chance.
Outcome Benchmarks::trial(double rate, std::uint64_t frames) {
    for (unsigned retries = procedure_.retries;; --retries) {
        Outcome outcome = run_trial_({size_, rate, frames, procedure_.wait, line_rate_});
        trials_.push_back({{"frames_per_second", outcome.rate},
                           {"offered_frames_per_second", 2 * rate},
                           {"sent", outcome.sent},
                           {"received", outcome.received},
                           {"lost", outcome.lost},
                           {"duplicates", outcome.duplicates},
                           {"reordered", outcome.reordered},
                           {"tester_drops", outcome.tester_drops},
                           {"verdict", verdict(outcome)}});
        if (retries == 0 || verdict(outcome) != std::string_view{"tester"}) {
            return outcome;
        }
    }
}

const char* Benchmarks::verdict(const Outcome& outcome) const {
    if (passed(outcome)) {
        return "passed";
    }
    if (outcome.duplicates > 0) {
        return "duplicates";
    }
    return outcome.sent == 0 || outcome.tester_may_have_lost() ? "tester" : "loss";
}

bool Benchmarks::passed(const Outcome& outcome) const {
    return outcome.sent > 0 && outcome.duplicates == 0 &&
           per_cent(outcome.lost, outcome.sent) <= procedure_.loss_tolerance;
}

Json Benchmarks::result(const Json& figures) {
    Json all{{"size", size_ == imix ? Json(name_of_size(size_)) : Json(size_)}};
    all.update(figures);
    all["trials"] = std::exchange(trials_, Json::array());
    return all;
}

} // namespace meshtree::bench
