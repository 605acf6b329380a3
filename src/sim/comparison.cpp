#include "sim/comparison.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "sim/forks.hpp"
#include "sim/names.hpp"
#include "sim/outage.hpp"
#include "sim/progress.hpp"
#include "sim/report.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using Json = nlohmann::ordered_json;

constexpr std::size_t default_sample = 24;
constexpr std::size_t random_conversations = 256;
constexpr std::size_t conversations_a_failure = 4;

/// One protocol's part. Each failure is tried in a copy of the settled network.
class Entrant {
public:
    Entrant(const topology::Topology& topology, const Parameters& parameters)
        : experiment_{topology, parameters} {}

    Json run(const FailurePlan& plan) {
        const Json start = experiment_.run({});
        Json row{{"protocol", start["protocol"]}, {"convergence_us", start["flooding_us"]}};
        for (const char* key :
             {"stretch", "mean_hops", "links_used", "busiest_link_share", "table_entries", "messages",
              "bytes", "loops", "permitted_loops", "undelivered", "limit", "fault"}) {
            row[key] = start[key];
        }
        row["keep_alives_per_second"] = keep_alives_per_second();
        if (start["fault"].is_null() && start["limit"].is_null()) {
            choose_trials(plan.sample == 0 ? default_sample : plan.sample);
        }

        Json results = Json::array();
        Progress progress;
        run_forked(
            trials_.size(), plan.jobs, [&](std::size_t i) { return attempt(trials_[i]).dump(); },
            [&](std::size_t i, const std::string& text) {
                results.push_back(Json::parse(text));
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
        std::vector<Conversation> conversations;
    };

    Network& network() { return experiment_.simulation().network(); }

    double keep_alives_per_second() {
        const Duration time = std::max<Duration>(2s, 2 * network().model().pace().keep_alive);
        const std::uint64_t before = network().tally().hellos;
        network().run_for(time);
        return static_cast<double>(network().tally().hellos - before) /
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

    /// A link's failure hits the hosts at its ends and some others, of those that it carries. The root's hits
    /// some that pass through it, or else any.
    void choose_trials(std::size_t sample) {
        Random random{network().parameters().seed};
        const std::vector<std::size_t> links = choose_links(sample, random);
        const std::size_t each = network().host_count() / network().size();
        std::vector<Conversation> candidates;
        candidates.reserve(links.size() + random_conversations);
        for (const std::size_t link : links) {
            candidates.emplace_back(network().wiring().links[link].a.node * each,
                                    network().wiring().links[link].b.node * each);
        }
        for (std::size_t i = 0; i < random_conversations; ++i) {
            const HostIndex a = random.below(network().host_count());
            candidates.emplace_back(a, random.below(network().host_count()));
        }

        topology::Topology rootless = network().topology();
        std::erase_if(rootless.links, [](const topology::Link& link) { return link.a == 0 || link.b == 0; });
        const std::vector<std::size_t> parts = topology::islands(rootless);
        std::vector<std::vector<Conversation>> carried(network().topology().links.size());
        std::vector<Conversation> survivors;
        Tracer tracer{network()};
        for (const auto& [a, b] : candidates) {
            if (a / each == b / each) {
                continue;
            }
            bool by_root = false;
            for (const Hop& hop : tracer.follow({a, b})) {
                if (const auto& port = network().port(hop.from); port.peer) {
                    carried[port.index].emplace_back(a, b);
                }
                by_root |= hop.from.node == 0;
            }
            if (parts[a / each] == parts[b / each]) {
                survivors.emplace(by_root ? survivors.begin() : survivors.end(), a, b);
            }
        }

        for (const std::size_t link : links) {
            add_trial(Kind::cut, link, carried[link]);
            add_trial(Kind::silence, link, carried[link]);
        }
        add_trial(Kind::root, 0, survivors);
    }

    void add_trial(Kind kind, std::size_t link, std::vector<Conversation> conversations) {
        const std::vector<NodeIndex> parts = components(network());
        std::erase_if(conversations, [&](const Conversation& pair) {
            return parts[network().host_port(pair.first).node] !=
                   parts[network().host_port(pair.second).node];
        });
        conversations.resize(std::min(conversations.size(), conversations_a_failure));
        if (!conversations.empty()) {
            trials_.push_back({kind, link, std::move(conversations)});
        }
    }

    Json attempt(const Trial& trial) {
        const Checker& checker = experiment_.simulation().checker();
        const std::uint64_t loops = checker.loops();
        const auto lapses = checker.lapses();
        std::uint64_t messages = 0;
        const auto outage = measure_outage(network(), trial.conversations, [&] {
            messages = network().tally().messages;
            trial.kind == Kind::root
                ? network().set_state(0, Network::State::off)
                : network().set_fault(trial.link, trial.kind == Kind::cut ? Network::Fault::no_carrier
                                                                          : Network::Fault::silent);
        });

        const char* kind = kinds.at(static_cast<std::size_t>(trial.kind));
        const std::string failed =
            trial.kind == Kind::root
                ? "power-off " + quoted_word(network().name(0))
                : fmt::format("{} {}", kind, link_words(network().topology(), trial.link));
        const std::string limit{outage ? "" : network().model().limit()};
        std::string fault = checker.first_loop();
        if (fault.empty() && !outage && limit.empty()) {
            fault = "frames do not flow again";
        }
        return {{"kind", kind},
                {"failed", failed},
                {"outage_us", outage ? Json(microseconds(*outage)) : Json()},
                {"messages", network().tally().messages - messages},
                {"loops", checker.loops() - loops},
                {"permitted_loops", counts_since(checker.lapses(), lapses)},
                {"limit", text_or_null(limit)},
                {"fault", text_or_null(fault.empty() ? "" : fmt::format("after '{}', {}", failed, fault))}};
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
            add_counts(row["permitted_loops"], result["permitted_loops"]);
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
    for (const ProtocolModel& protocol : protocols()) {
        parameters.protocol = protocol;
        report["protocols"].push_back(Entrant{topology, parameters}.run(plan));
    }
    return report;
}

} // namespace meshtree::sim
