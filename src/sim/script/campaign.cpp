#include "sim/script/campaign.hpp"

#include <nlohmann/json.hpp>

#include "sim/engine/forks.hpp"
#include "sim/report/progress.hpp"
#include "sim/script/schedule.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

Json totals_of(const ScheduleResult& result) {
    Json totals{{"schedules", 1},
                {"faults", result.faults},
                {"frames", result.frames},
                {"duplicates", std::ranges::count(result.excuses, Excuse::Kind::repeat, &Excuse::kind)},
                {"failed_seeds", Json::array()}};
    totals.update(count_by_kind(result.excuses));
    return totals;
}

Json no_totals() {
    Json totals = totals_of({});
    totals["schedules"] = 0;
    return totals;
}

void add(Json& totals, const Json& more) {
    for (const char* key : {"schedules", "faults", "frames", "duplicates"}) {
        totals[key] = totals[key].get<std::uint64_t>() + more[key].get<std::uint64_t>();
    }
    add_excuses(totals, more);
    for (const Json& seed : more["failed_seeds"]) {
        totals["failed_seeds"].push_back(seed);
    }
}

Json run_all(const Campaign& campaign) {
    constexpr std::size_t batch = 100;
    const auto run_batch = [&](std::size_t number) {
        Json totals = no_totals();
        for (std::size_t i = number * batch; i < std::min((number + 1) * batch, campaign.count); ++i) {
            const std::uint64_t seed = campaign.first_seed + i;
            const ScheduleResult result =
                run_schedule(campaign.protocol, seed, campaign.topology, campaign.kind);
            add(totals, totals_of(result));
            if (!result.fault.empty()) {
                totals["failed_seeds"].push_back(seed);
            }
        }
        return totals.dump();
    };

    Json totals = no_totals();
    Progress progress;
    run_forked((campaign.count + batch - 1) / batch, campaign.jobs, run_batch,
               [&](std::size_t, const std::string& text) {
                   add(totals, Json::parse(text));
                   progress.show(fmt::format("{} of {} schedules, {} failed", totals["schedules"].dump(),
                                             campaign.count, totals["failed_seeds"].size()));
               });
    return totals;
}

} // namespace

int run_campaign(const Campaign& campaign) {
    const Json totals = run_all(campaign);
    if (campaign.json) {
        fmt::print("{}\n", totals.dump(2));
    } else {
        fmt::print("{} schedules from seed {}, with {} faults and {} frames from hosts: {} failed.{}\n",
                   totals["schedules"].dump(), campaign.first_seed, totals["faults"].dump(),
                   totals["frames"].dump(), totals["failed_seeds"].size(), excuse_counts_text(totals, '\n'));
    }
    std::fflush(stdout);
    if (totals["failed_seeds"].empty()) {
        return 0;
    }
    const std::uint64_t seed = totals["failed_seeds"].front();
    const ScheduleResult first = run_schedule(campaign.protocol, seed, campaign.topology, campaign.kind);
    fmt::print(stderr, "meshtree: with seed {}, {}. To replay it, give this to --script:\n\n{}", seed,
               first.fault, shrink(campaign.protocol, first.transcript));
    return 1;
}

} // namespace meshtree::sim
