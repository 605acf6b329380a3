#include "sim/report/worst_flows.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "sim/engine/forks.hpp"
#include "sim/engine/walk.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_followed = 4096;
constexpr std::size_t most_chosen = 3;
/// Where frames make their own paths, the tables do not tell how long that takes.
constexpr std::size_t most_chosen_blindly = 32;
constexpr Duration resolution = 10us;

struct Candidate {
    Flow flow;
    std::uint64_t way = 0; // A hash of it.
    std::size_t length = 0;
    bool lost = false;
    Instant recovered_at{};
    Instant moved_at{}; // A frame that is in flight then may be lost.
};

/// Returns a hash of the flow's way.
std::uint64_t follow(const Network& network, Walk& walk, Candidate& candidate) {
    const auto [source, destination] = candidate.flow;
    const std::span<const Hop> hops = walk.follow({source, destination});
    const bool lost =
        std::ranges::none_of(hops, [&, target = network.host_port(destination)](const Hop& hop) {
            return hop.from == target && !hop.envelope;
        });
    if (std::exchange(candidate.lost, lost) || lost) {
        candidate.recovered_at = lost ? never : network.now();
    }
    std::uint64_t way = 0;
    for (const Hop& hop : hops) {
        way = mix(way + network.port_index(hop.from));
    }
    candidate.length = std::max(candidate.length, hops.size());
    return way;
}

/// Those that work now.
std::vector<Candidate> sample_flows(const Network& network) {
    Random random{network.parameters().seed};
    Walk walk{network};
    std::vector<Candidate> candidates;
    const std::size_t hosts = network.host_count();
    for (std::size_t pair = 0; pair < hosts * hosts; ++pair) {
        Candidate candidate{{pair / hosts, pair % hosts}};
        const NodeIndex from = network.host_port(candidate.flow.first).node;
        const NodeIndex to = network.host_port(candidate.flow.second).node;
        const bool neighbours =
            std::ranges::any_of(network.wiring().switches[from].ports,
                                [to](const auto& port) { return port.peer && port.peer->node == to; });
        if (from != to && (neighbours || random.below(hosts * hosts) < most_followed)) {
            candidate.way = follow(network, walk, candidate);
            if (!candidate.lost) {
                candidates.push_back(candidate);
            }
        }
    }
    return candidates;
}

/// Calls a task soon after each change of a table.
class Changes final : Observer {
public:
    Changes(Network& network, std::function<void()> task) : network_{network}, task_{std::move(task)} {
        network.watch(*this);
    }

    Instant last() const { return last_; }

private:
    void on_turn(const Turn& turn) override {
        if ((turn.effects.view_changed || !turn.effects.hosts.empty()) && network_.now() > last_) {
            last_ = network_.now() + resolution;
            network_.call_after(resolution, task_);
        }
    }

    Network& network_;
    std::function<void()> task_;
    Instant last_ = network_.now();
};

/// It leaves the network fit for nothing else.
std::vector<Flow> try_failure(Network& network, const std::function<void()>& fail) {
    std::vector<Candidate> candidates = sample_flows(network);
    network.run_for(outage_lead(network));
    fail();
    const std::vector<NodeIndex> parts = components(network);
    std::erase_if(candidates, [&](const Candidate& each) {
        return parts[network.host_port(each.flow.first).node] !=
               parts[network.host_port(each.flow.second).node];
    });

    const auto follow_all = [&] {
        Walk walk{network};
        for (Candidate& each : candidates) {
            const std::uint64_t way = follow(network, walk, each);
            each.moved_at = std::exchange(each.way, way) != way || each.lost ? network.now() : each.moved_at;
        }
    };
    follow_all();
    Changes changes{network, follow_all};
    const Timers timers = network.model().timers();
    const Instant end = network.now() + timers.patience;
    while (network.now() < end && (network.now() < changes.last() + timers.rest || !network.settled())) {
        network.run_for(timers.keep_alive);
    }

    std::erase_if(candidates, [](const Candidate& each) { return each.moved_at == Instant{}; });
    const std::size_t most = network.model().traits().frames_make_paths ? most_chosen_blindly : most_chosen;
    std::vector<Flow> chosen;
    for (const auto time : {&Candidate::recovered_at, &Candidate::moved_at}) {
        std::ranges::stable_sort(candidates, std::greater{}, [time](const Candidate& each) {
            return std::pair{each.*time, each.length};
        });
        for (const Candidate& each : std::span{candidates}.first(std::min(candidates.size(), most))) {
            if (std::ranges::count(chosen, each.flow) == 0) {
                chosen.push_back(each.flow);
            }
        }
    }
    return chosen;
}

} // namespace

std::vector<Flow> worst_flows(Network& network, const std::function<void()>& fail) {
    std::vector<Flow> flows;
    run_forked(
        1, 1, [&](std::size_t) { return nlohmann::json(try_failure(network, fail)).dump(); },
        [&](std::size_t, const std::string& text) { nlohmann::json::parse(text).get_to(flows); });
    return flows;
}

} // namespace meshtree::sim
