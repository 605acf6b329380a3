#include "sim/campaign.hpp"

#include <nlohmann/json.hpp>

#include "sim/forks.hpp"
#include "sim/progress.hpp"
#include "sim/schedule.hpp"

namespace meshtree::sim {
namespace {

struct Totals {
    std::uint64_t schedules = 0;
    std::uint64_t faults = 0;
    std::uint64_t frames = 0;
    std::uint64_t duplicates = 0;
    Counts permitted_loops;
    Counts limits;
    std::vector<std::uint64_t> failed_seeds;

    void add(const Totals& more) {
        schedules += more.schedules;
        faults += more.faults;
        frames += more.frames;
        duplicates += more.duplicates;
        for (const auto& [cause, count] : more.permitted_loops) {
            permitted_loops[cause] += count;
        }
        for (const auto& [cause, count] : more.limits) {
            limits[cause] += count;
        }
        failed_seeds.insert(failed_seeds.end(), more.failed_seeds.begin(), more.failed_seeds.end());
    }

    NLOHMANN_DEFINE_TYPE_INTRUSIVE(Totals, schedules, faults, frames, duplicates, permitted_loops, limits,
                                   failed_seeds)
};

Totals run_all(const Campaign& campaign) {
    constexpr std::size_t batch = 100;
    const auto run_batch = [&](std::size_t number) {
        Totals totals;
        for (std::size_t i = number * batch; i < std::min((number + 1) * batch, campaign.count); ++i) {
            const std::uint64_t seed = campaign.first_seed + i;
            const ScheduleResult result =
                run_schedule(campaign.protocol, seed, campaign.topology, campaign.mixed, campaign.operators);
            totals.add({1,
                        result.faults,
                        result.frames,
                        result.duplicates,
                        result.permitted_loops,
                        result.limits,
                        {}});
            if (!result.fault.empty()) {
                totals.failed_seeds.push_back(seed);
            }
        }
        return nlohmann::json(totals).dump();
    };

    Totals totals;
    Progress progress;
    run_forked((campaign.count + batch - 1) / batch, campaign.jobs, run_batch,
               [&](std::size_t, const std::string& text) {
                   totals.add(nlohmann::json::parse(text).get<Totals>());
                   progress.show(fmt::format("{} of {} schedules, {} failed", totals.schedules,
                                             campaign.count, totals.failed_seeds.size()));
               });
    return totals;
}

} // namespace

int run_campaign(const Campaign& campaign) {
    const Totals totals = run_all(campaign);
    if (campaign.json) {
        fmt::print("{}\n", nlohmann::json(totals).dump(2));
    } else {
        fmt::print("{} schedules from seed {}, with {} faults: {} failed.\n"
                   "{} frames from hosts; {} repeated deliveries, of frames in flight as the tree changed.\n",
                   totals.schedules, campaign.first_seed, totals.faults, totals.failed_seeds.size(),
                   totals.frames, totals.duplicates);
        if (!totals.permitted_loops.empty()) {
            fmt::print("Passing loops of known cause: {}.\n", counts_text(totals.permitted_loops));
        }
        if (!totals.limits.empty()) {
            fmt::print("Settled past a limit of the standard: {}.\n", counts_text(totals.limits));
        }
    }
    std::fflush(stdout);
    if (totals.failed_seeds.empty()) {
        return 0;
    }
    const std::uint64_t seed = totals.failed_seeds.front();
    const ScheduleResult first =
        run_schedule(campaign.protocol, seed, campaign.topology, campaign.mixed, campaign.operators);
    fmt::print(stderr, "meshtree: with seed {}, {}. To replay it, give this to --script:\n\n{}", seed,
               first.fault, shrink(campaign.protocol, first.transcript));
    return 1;
}

} // namespace meshtree::sim
