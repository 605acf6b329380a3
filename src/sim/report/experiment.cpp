#include "sim/report/experiment.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "sim/engine/forks.hpp"
#include "sim/engine/memory.hpp"
#include "sim/engine/names.hpp"
#include "sim/report/progress.hpp"
#include "sim/report/report.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

// Each series starts from a copy of the settled mesh, so the results do not depend on the number of jobs.
constexpr std::size_t series_length = 48;
constexpr const char* start_commands = "wake\nsettle\n";

double ratio(std::uint64_t part, std::uint64_t whole) {
    return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

} // namespace

Experiment::Experiment(topology::Topology topology, Parameters parameters)
    : simulation_{std::move(topology), std::move(parameters)} {}

Json Experiment::run(const FailurePlan& plan) {
    Json report = start();
    if (!plan.links && !plan.switches) {
        return report;
    }

    const std::vector<Failure> failures = choose_failures(plan);
    Progress progress;
    Json trials = Json::array();
    const auto try_series = [&](std::size_t series) {
        own_huge_pages();
        const auto rest = std::span{failures}.subspan(series * series_length);
        return try_in_turn(rest.first(std::min(rest.size(), series_length)), plan.silent).dump();
    };
    run_forked((failures.size() + series_length - 1) / series_length, plan.jobs, try_series,
               [&](std::size_t /*series*/, const std::string& text) {
                   const Json more = Json::parse(text);
                   trials.insert(trials.end(), more.begin(), more.end());
                   progress.show(fmt::format("{} of {} failures tried", trials.size(), failures.size()));
               });

    for (const Json& trial : trials) {
        for (const char* key : {"loops", "undelivered"}) {
            report[key] = report[key].get<std::uint64_t>() + trial[key].get<std::uint64_t>();
        }
        add_excuses(report, trial);
        report["quiet"] = report["quiet"] && trial["quiet"];
        report["limit"] = report["limit"].is_null() ? trial["limit"] : report["limit"];
        if (report["fault"].is_null() && !trial["fault"].is_null()) {
            report["fault"] = trial["fault"];
            report["replay"] = trial["replay"];
        }
    }
    Json& summary = report["failures"] = {{"count", trials.size()}};
    for (const char* key :
         {"failover_us", "failover_messages", "reroute_us", "messages", "bytes", "stretch"}) {
        summary[key] = spread(trials, key);
    }
    summary["trials"] = std::move(trials);
    return report;
}

Json Experiment::start() {
    const Network& network = simulation_.network();
    Progress progress;
    simulation_.on_progress = [&] {
        progress.show(fmt::format("{} simulated, {} messages",
                                  format_duration(network.now().time_since_epoch()),
                                  network.stats().messages));
    };
    simulation_.wake_hosts();
    const Verdict verdict = simulation_.settle();
    simulation_.on_progress = [] {};

    const Audit& audit = first_audit_ = verdict.audit;
    std::size_t entries = 0;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        entries += network.model().table_entries(node);
    }
    const auto at = [](Instant time) {
        return time == never ? Json() : Json(microseconds(time.time_since_epoch()));
    };
    const auto used = static_cast<std::size_t>(std::ranges::count_if(audit.link_load, std::identity{}));
    Json report{{"topology", network.topology().name},
                {"protocol", network.parameters().protocol.name},
                {"seed", network.parameters().seed},
                {"switches", network.size()},
                {"links", network.topology().links.size()},
                {"hosts", network.host_count()},
                {"loops", verdict.loops},
                {"undelivered", audit.undelivered},
                {"quiet", verdict.quiet},
                {"fault", text_or_null(verdict.fault)},
                {"limit", text_or_null(verdict.limit)},
                {"pairs", audit.pairs},
                {"flooded_pairs", audit.flooded},
                {"stretch", audit.stretch()},
                {"mean_hops", ratio(audit.hops, audit.pairs)},
                {"max_hops", audit.max_hops},
                {"links_used", used},
                {"busiest_link_share", used == 0 ? 0 : ratio(std::ranges::max(audit.link_load), audit.pairs)},
                {"table_entries", ratio(entries, network.size())},
                {"messages", network.stats().messages},
                {"bytes", network.stats().bytes},
                {"flooding_us", at(simulation_.checker().whole_since())},
                {"all_routes_us", at(milestones_.routes)},
                {"all_hosts_us", at(milestones_.hosts)}};
    report.update(count_by_kind(simulation_.checker().excuses()));
    if (!verdict.fault.empty()) {
        report["replay"] = start_commands;
    }
    network.model().add_figures(report);
    return report;
}

std::vector<Experiment::Failure> Experiment::choose_failures(const FailurePlan& plan) const {
    const Network& network = simulation_.network();
    Random random{network.parameters().seed};
    std::vector<Failure> failures;
    for (const bool of_link : {true, false}) {
        const std::size_t count = of_link ? network.topology().links.size() : network.size();
        std::size_t wanted = plan.sample == 0 ? count : plan.sample;
        for (std::size_t i = 0; (of_link ? plan.links : plan.switches) && i < count; ++i) {
            if ((!of_link && i == 0) || random.below(count - i) < wanted) {
                failures.push_back({of_link, i});
                --wanted;
            }
        }
    }
    // Shares are of whole series, so that each failure comes out as it would in one run.
    std::vector<Failure> share;
    for (std::size_t i = 0; i < failures.size(); ++i) {
        if (i / series_length % plan.parts == plan.part) {
            share.push_back(failures[i]);
        }
    }
    return share;
}

/// Each failure is repaired before the next, with the checker watching the repair too.
Json Experiment::try_in_turn(std::span<const Failure> failures, bool silent) {
    Json trials = Json::array();
    std::string script = start_commands;
    for (const Failure failure : failures) {
        const std::uint64_t earlier_loops = simulation_.checker().loops();
        const std::size_t earlier_excuses = simulation_.checker().excuses().size();
        Json trial = try_failure(failure, silent);
        script +=
            fmt::format("{}\nsettle\n{}\nsettle\n", trial["failed"].get<std::string>(), repair(failure));
        trial["quiet"] = simulation_.rest() && trial["quiet"];
        trial["loops"] = trial["loops"].get<std::uint64_t>() + simulation_.checker().loops() - earlier_loops;
        trial.update(count_by_kind(simulation_.checker().excuses().subspan(earlier_excuses)));
        if (trial["fault"].is_null() && (trial["loops"] != 0 || !trial["quiet"])) {
            trial["fault"] = text_or_null(simulation_.settle().fault);
        }
        if (!trial["fault"].is_null()) {
            trial["replay"] = script;
        }
        trials.push_back(std::move(trial));
    }
    return trials;
}

/// Returns the command that does the same in a script.
std::string Experiment::repair(Failure failure) {
    Network& network = simulation_.network();
    if (failure.of_link) {
        network.set_fault(failure.index, Network::Fault::none);
        return fmt::format("restore {}", link_words(network.topology(), failure.index));
    }
    network.set_state(failure.index, Network::State::running);
    return fmt::format("start {}", quoted_word(network.name(failure.index)));
}

Json Experiment::try_failure(Failure failure, bool silent) {
    Network& network = simulation_.network();
    const Checker& checker = simulation_.checker();
    const Instant start = network.now();
    const Network::Stats before = network.stats();

    std::string command;
    if (failure.of_link) {
        network.set_fault(failure.index, silent ? Network::Fault::silent : Network::Fault::no_carrier);
        command = (silent ? "silence " : "cut ") + link_words(network.topology(), failure.index);
    } else {
        network.set_state(failure.index, silent ? Network::State::crashed : Network::State::off);
        command = (silent ? "crash " : "power-off ") + quoted_word(network.name(failure.index));
    }
    const Verdict verdict = simulation_.settle();

    const bool healed = checker.whole_since() != never;
    const auto since = [start](Instant time) { return microseconds(std::max(time, start) - start); };
    return {
        {"failed", command},
        {"loops", verdict.audit.repeats},
        {"undelivered", verdict.audit.undelivered},
        {"quiet", verdict.quiet},
        {"fault", text_or_null(verdict.fault)},
        {"limit", text_or_null(verdict.limit)},
        {"failover_us", healed ? Json(since(checker.whole_since())) : Json()},
        {"failover_messages",
         healed ? Json(std::max(checker.messages_until_whole(), before.messages) - before.messages) : Json()},
        {"reroute_us", since(milestones_.routes)},
        {"messages", network.stats().messages - before.messages},
        {"bytes", network.stats().bytes - before.bytes},
        {"stretch", verdict.audit.stretch()},
        {"flooded_pairs", verdict.audit.flooded},
        {"stale_entries", verdict.audit.stale}};
}

} // namespace meshtree::sim
