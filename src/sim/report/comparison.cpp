#include "sim/report/comparison.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "sim/checks/limits.hpp"
#include "sim/engine/forks.hpp"
#include "sim/engine/names.hpp"
#include "sim/report/progress.hpp"
#include "sim/report/report.hpp"
#include "sim/report/worst_flows.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using Json = nlohmann::ordered_json;

constexpr std::size_t default_sample = 24;

/// One protocol's part. Each failure is tried in a copy of the settled network.
class Entrant {
public:
    Entrant(const topology::Topology& topology, const Parameters& parameters)
        : experiment_{topology, parameters} {}

    Json run(const FailurePlan& plan) {
        const Json start = experiment_.run({});
        Json row{{"protocol", start["protocol"]}, {"convergence_us", start["flooding_us"]}};
        for (const char* key : {"stretch", "mean_hops", "links_used", "busiest_link_share", "table_entries",
                                "messages", "bytes", "loops", "undelivered", "limit", "fault"}) {
            row[key] = start[key];
        }
        add_excuses(row, start);
        row["keep_alives_per_second"] = keep_alives_per_second();
        if (start["fault"].is_null() && start["limit"].is_null()) {
            choose_trials(plan.sample == 0 ? default_sample : plan.sample);
        }

        Json results = Json::array();
        Progress progress;
        run_forked(
            trials_.size(), plan.jobs, [&](std::size_t i) { return attempt(trials_[i]).dump(); },
            [&](std::size_t i, const std::string& text) {
                if (Json result = Json::parse(text); !result.is_null()) {
                    results.push_back(std::move(result));
                }
                progress.show(fmt::format("{}: {} of {} failures tried", row["protocol"].get<std::string>(),
                                          i + 1, trials_.size()));
            });
        summarise(results, row);
        return row;
    }

private:
    enum class Kind : std::uint8_t { cut, silence, root };
    static constexpr std::array kinds{"cut", "silence", "root"};

    struct Trial {
        Kind kind;
        std::size_t link;
    };

    Network& network() { return experiment_.simulation().network(); }

    double keep_alives_per_second() {
        const Duration time = std::max<Duration>(2s, 2 * network().model().timers().keep_alive);
        const std::uint64_t before = network().stats().hellos;
        network().run_for(time);
        return static_cast<double>(network().stats().hellos - before) /
               std::chrono::duration<double>{time}.count();
    }

    /// The links that the network could do without: the same sample for every protocol.
    std::vector<std::size_t> choose_links(std::size_t wanted, Random& random) {
        std::vector<std::size_t> links;
        for (std::size_t link = 0; link < network().topology().links.size(); ++link) {
            const auto [a, b] = network().wiring().links[link];
            const std::vector<NodeIndex> parts = components(network(), link);
            if (a.node != b.node && parts[a.node] == parts[b.node]) {
                links.push_back(link);
            }
        }
        while (links.size() > wanted) {
            links.erase(links.begin() + static_cast<std::ptrdiff_t>(random.below(links.size())));
        }
        return links;
    }

    void choose_trials(std::size_t sample) {
        Random random{network().parameters().seed};
        for (const std::size_t link : choose_links(sample, random)) {
            trials_.push_back({Kind::cut, link});
            trials_.push_back({Kind::silence, link});
        }
        trials_.push_back({Kind::root, 0});
    }

    void inject(const Trial& trial) {
        trial.kind == Kind::root
            ? network().set_state(0, Network::State::off)
            : network().set_fault(trial.link, trial.kind == Kind::cut ? Network::Fault::no_carrier
                                                                      : Network::Fault::silent);
    }

    /// The result for the flow that fares worst. Null if the failure touches none.
    Json attempt(const Trial& trial) {
        const std::vector<Flow> flows = worst_flows(network(), [&] { inject(trial); });
        const auto badness = [](const Json& result) {
            return std::tuple{!result["fault"].is_null(), result["outage_us"].is_null(), result["outage_us"]};
        };
        Json worst;
        run_forked(
            flows.size(), 1, [&](std::size_t i) { return attempt(trial, flows[i]).dump(); },
            [&](std::size_t, const std::string& text) {
                const Json result = Json::parse(text);
                worst = worst.is_null() || badness(result) > badness(worst) ? result : worst;
            });
        return worst;
    }

    Json attempt(const Trial& trial, Flow flow) {
        const Checker& checker = experiment_.simulation().checker();
        const std::uint64_t loops = checker.loops();
        const std::size_t excuses = checker.excuses().size();
        std::uint64_t messages = 0;
        Instant failed_at;
        const auto outage = measure_outage(network(), flow, [&] {
            messages = network().stats().messages;
            failed_at = network().now();
            inject(trial);
        });

        const char* kind = kinds.at(static_cast<std::size_t>(trial.kind));
        const std::string failed =
            trial.kind == Kind::root
                ? "power-off " + quoted_word(network().name(0))
                : fmt::format("{} {}", kind, link_words(network().topology(), trial.link));
        Limits limits{checker};
        const bool limited = !outage && limits.cover(flow.first, flow.second);
        std::string fault = checker.first_loop();
        if (fault.empty() && !outage && !limited) {
            fault = "frames do not flow again";
        }
        Json result{
            {"kind", kind},
            {"failed", failed},
            {"failed_at_us", microseconds(failed_at.time_since_epoch())},
            {"from", network().host_name(flow.first)},
            {"to", network().host_name(flow.second)},
            {"outage_us", outage ? Json(microseconds(*outage)) : Json()},
            {"messages", network().stats().messages - messages},
            {"loops", checker.loops() - loops},
            {"limit", limited ? Json(limits.used(failed_at).front().cause) : Json()},
            {"fault", text_or_null(fault.empty() ? "" : fmt::format("after '{}', {}", failed, fault))}};
        add_excuses(result, count_by_kind(checker.excuses().subspan(excuses)));
        add_excuses(result, count_by_kind(limits.used(failed_at)));
        return result;
    }

    static void summarise(const Json& results, Json& row) {
        for (const char* kind : kinds) {
            Json of_kind = Json::array();
            std::copy_if(results.begin(), results.end(), std::back_inserter(of_kind),
                         [&](const Json& result) { return result["kind"] == kind; });
            const auto unhealed = std::count_if(of_kind.begin(), of_kind.end(), [](const Json& result) {
                return result["outage_us"].is_null();
            });
            row[kind] = {{"count", of_kind.size()},
                         {"unhealed", unhealed},
                         {"outage_us", spread(of_kind, "outage_us")},
                         {"messages", spread(of_kind, "messages")}};
        }
        for (const Json& result : results) {
            row["loops"] = row["loops"].get<std::uint64_t>() + result["loops"].get<std::uint64_t>();
            add_excuses(row, result);
            for (const char* key : {"limit", "fault"}) {
                row[key] = row[key].is_null() ? result[key] : row[key];
            }
        }
        row["trials"] = results;
    }

    Experiment experiment_;
    std::vector<Trial> trials_;
};

} // namespace

Json compare(const topology::Topology& topology, Parameters parameters, const FailurePlan& plan) {
    Json report{{"topology", topology.name},      {"protocol", "all"},
                {"seed", parameters.seed},        {"switches", topology.switches.size()},
                {"links", topology.links.size()}, {"hosts", topology.switches.size() * parameters.hosts}};
    // With equal paths in use, each link is a shortest path between its own two ends.
    report["shortest_paths"] = {
        {"stretch", 1.0},
        {"links_used",
         std::ranges::count_if(topology.links, [](const topology::Link& link) { return link.a != link.b; })}};
    for (const ProtocolModel& protocol : protocol_models()) {
        parameters.protocol = protocol;
        report["protocols"].push_back(Entrant{topology, parameters}.run(plan));
    }
    return report;
}

} // namespace meshtree::sim
