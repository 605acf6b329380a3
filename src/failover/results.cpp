#include "failover/results.hpp"

#include <algorithm>
#include <functional>
#include <tuple>

namespace meshtree::failover {
namespace {

template <typename Item, typename Read>
Duration percentile_of(const std::vector<Item>& items, Read read, unsigned percent) {
    std::vector<Duration> values(items.size());
    std::ranges::transform(items, values.begin(), read);
    return percentile(std::move(values), percent);
}

void add(std::optional<std::uint64_t>& sum, std::optional<std::uint64_t> more) {
    if (more) {
        sum = sum.value_or(0) + *more;
    }
}

void sum_up(Summary& summary) {
    const auto resolution = [](const Trial* trial) { return trial->outage.resolution; };
    summary.median = percentile_of(summary.trials, &Trial::length, 50);
    summary.percentile_99 = percentile_of(summary.trials, &Trial::length, 99);
    summary.worst = percentile_of(summary.trials, &Trial::length, 100);
    summary.gap = percentile_of(summary.trials, &Trial::gap, 50);
    summary.worst_gap = percentile_of(summary.trials, &Trial::gap, 100);
    summary.resolution = percentile_of(summary.trials, resolution, 50);
    summary.worst_resolution = percentile_of(summary.trials, resolution, 100);

    std::vector<Split> splits;
    for (const Trial* trial : summary.trials) {
        summary.total.add_frames(trial->outage);
        summary.unrecovered += trial->recovered ? 0 : 1;
        summary.unconverged += trial->recovered && !trial->converged ? 1 : 0;
        add(summary.neighbours_lost, trial->neighbours_lost);
        add(summary.suspicions, trial->suspicions);
        add(summary.views, trial->views);
        if (trial->split) {
            splits.push_back(*trial->split);
        }
    }
    if (!splits.empty()) {
        summary.split = {percentile_of(splits, &Split::detection, 50),
                         percentile_of(splits, &Split::protocol, 50),
                         percentile_of(splits, &Split::publishing, 50)};
    }
}

} // namespace

Duration percentile(std::vector<Duration> values, unsigned percent) {
    std::ranges::sort(values);
    return values.at(std::min(values.size() * percent / 100, values.size() - 1));
}

std::vector<Summary> summarise(const std::vector<Trial>& trials) {
    std::vector<Summary> summaries;
    std::vector<std::string> faults;
    for (const Trial& trial : trials) {
        auto found = std::ranges::find(summaries, trial.series, &Summary::series);
        if (found == summaries.end()) {
            found = summaries.insert(found, {trial.series});
            faults.push_back(trial.series.fault);
        }
        found->trials.push_back(&trial);
    }
    std::ranges::for_each(summaries, sum_up);
    std::ranges::stable_sort(summaries, {}, [&](const Summary& summary) {
        const Series& series = summary.series;
        return std::tuple{series.phase, std::ranges::find(faults, series.fault), series.traffic};
    });
    return summaries;
}

} // namespace meshtree::failover
