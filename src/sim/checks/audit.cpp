#include "sim/checks/audit.hpp"

#include <algorithm>
#include <utility>

#include "sim/checks/shortcuts.hpp"
#include "sim/checks/tracer.hpp"
#include "sim/engine/walk.hpp"

namespace meshtree::sim {
namespace {

/// Links to cross from one switch to each other, over those that work.
class Distances {
public:
    explicit Distances(const Network& network) : distances_(network.size()) {
        for (const auto& node : network.wiring().switches) {
            for (const auto& port : node.ports) {
                if (port.peer && network.works(port.index)) {
                    neighbours_.push_back(port.peer->node);
                }
            }
            starts_.push_back(neighbours_.size());
        }
    }

    /// Valid until the next call.
    std::span<const std::uint32_t> from(NodeIndex start) {
        constexpr std::uint32_t no_way = ~0U;
        std::ranges::fill(distances_, no_way);
        distances_[start] = 0;
        queue_.assign(1, start);
        for (std::size_t next = 0; next < queue_.size(); ++next) {
            const NodeIndex node = queue_[next];
            for (std::size_t i = starts_[node]; i < starts_[node + 1]; ++i) {
                if (distances_[neighbours_[i]] == no_way) {
                    distances_[neighbours_[i]] = distances_[node] + 1;
                    queue_.push_back(neighbours_[i]);
                }
            }
        }
        return distances_;
    }

private:
    std::vector<NodeIndex> neighbours_;
    std::vector<std::size_t> starts_{0}; // By node, into those.
    std::vector<std::uint32_t> distances_;
    std::vector<NodeIndex> queue_;
};

class Auditor {
public:
    Auditor(const Network& network, Tracer* tracer, const Excused& excused)
        : network_{network}, tracer_{tracer}, excused_{excused}, walk_{network}, shortcuts_{network},
          distances_{network}, parts_{components(network)},
          missed_(network.host_count() * network.host_count()) {
        result_.link_load.resize(network.wiring().links.size());
    }

    Audit run() {
        const Traits traits = network_.model().traits();
        for (HostIndex host = 0; host < network_.host_count(); ++host) {
            if (traits.withdraws_hosts) {
                count_stale_entries(host);
            }
            if (!network_.running(network_.host_port(host).node)) {
                continue;
            }
            check_flood({host, Frame::everyone}, "a broadcast");
            const bool every_kind = network_.model().sends_every_kind(host);
            if (every_kind && traits.multicast_differs) {
                check_flood({host, Frame::group}, "multicast");
            }
            if (every_kind && traits.floods_unknown_unicast) {
                check_flood({host, Frame::unknown}, "unknown unicast");
            }
            check_unicast_to(host);
        }
        for (unsigned repairs_left = 8; !repaired_.empty(); --repairs_left) {
            tracer_->await_repair();
            for (const Pair& pair : std::exchange(repaired_, {})) {
                check_unicast(pair, repairs_left > 1);
            }
        }
        return std::move(result_);
    }

private:
    struct Pair {
        Frame frame;
        std::uint32_t shortest = 0; // Links between the two.
    };

    bool is_pair(HostIndex a, HostIndex b) const {
        const End from = network_.host_port(a);
        const End to = network_.host_port(b);
        return from != to && parts_[from.node] == parts_[to.node];
    }

    std::span<const Hop> follow(const Frame& frame) {
        const auto hops = tracer_ != nullptr ? tracer_->follow(frame) : walk_.follow(frame);
        endless_ = tracer_ != nullptr ? tracer_->endless() : walk_.endless();
        return hops;
    }

    void count_stale_entries(HostIndex host) {
        std::vector<bool> claimed(network_.size()); // By part.
        for (NodeIndex node = 0; node < network_.size(); ++node) {
            if (is_local(network_.location(node, host))) {
                claimed[parts_[node]] = true;
            }
        }
        for (NodeIndex node = 0; node < network_.size(); ++node) {
            const bool remote = network_.running(node) && is_remote(network_.location(node, host));
            result_.stale += remote && !claimed[parts_[node]] ? 1 : 0;
        }
    }

    void check_flood(const Frame& frame, const char* kind) {
        std::vector<unsigned> arrivals(network_.host_count()); // By host port.
        for (const Hop& hop : follow(frame)) {
            if (const auto& port = network_.port(hop.from); !port.peer && !hop.envelope) {
                ++arrivals[port.index];
            }
        }
        for (HostIndex host = 0; host < network_.host_count(); ++host) {
            const unsigned count = arrivals[network_.port(network_.host_port(host)).index];
            if (is_pair(frame.source, host)) {
                judge(frame, host, count, kind);
            } else if (count != 0) {
                judge(frame, host, count + 1, kind); // Back at the port that it was sent on.
            }
        }
    }

    void check_unicast_to(HostIndex destination) {
        // Each switch's route is a cache miss, and a walk would wait for them one by one.
        for (NodeIndex node = 0; node < network_.size(); ++node) {
            const std::vector<Route>& routes = network_.view(node).routes;
            __builtin_prefetch(
                &routes[std::min(index(network_.location(node, destination)), routes.size() - 1)]);
        }
        const auto shortest = distances_.from(network_.host_port(destination).node);
        for (HostIndex source = 0; source < network_.host_count(); ++source) {
            if (!is_pair(source, destination)) {
                continue;
            }
            ++result_.pairs;
            const Pair pair{{source, destination}, shortest[network_.host_port(source).node]};
            const auto depth = tracer_ == nullptr ? shortcuts_.follow(pair.frame) : std::nullopt;
            depth ? count_path(pair, *depth) : check_unicast(pair, true);
        }
        shortcuts_.finish(result_.link_load);
    }

    void count_path(const Pair& pair, std::uint32_t links) {
        result_.hops += links;
        result_.shortest_hops += pair.shortest;
        result_.max_hops = std::max(result_.max_hops, links);
    }

    /// Where frames make their own paths, one that is flooded may start a repair. It must arrive all the
    /// same, and the pair's figures are those of a later frame.
    void check_unicast(const Pair& pair, bool may_repair) {
        const Frame& frame = pair.frame;
        const End target = network_.host_port(frame.destination);
        const auto arrives = [&](const Hop& hop) { return hop.from == target && !hop.envelope; };
        const auto hops = follow(frame);
        judge(frame, frame.destination, static_cast<unsigned>(std::ranges::count_if(hops, arrives)),
              "unicast");
        const auto last = std::ranges::find_if(hops, arrives);
        const auto depth = last == hops.end() ? std::nullopt : std::optional{last->depth};
        const bool flooded = depth && (std::ranges::any_of(hops, &Hop::flooded) || hops.size() > *depth + 1);
        if (flooded && tracer_ != nullptr && may_repair && tracer_->saw_messages()) {
            return repaired_.push_back(pair);
        }
        result_.flooded += flooded && !is_excused(frame, frame.destination, 1) ? 1 : 0;
        for (const Hop& hop : hops) {
            if (const auto& port = network_.port(hop.from); port.peer) {
                ++result_.link_load[port.index];
            }
        }
        if (depth) {
            count_path(pair, *depth);
        }
    }

    bool is_excused(const Frame& frame, HostIndex listener, unsigned arrivals) const {
        return excused_ && excused_(frame, listener, arrivals);
    }

    void judge(const Frame& frame, HostIndex destination, unsigned arrivals, const char* kind) {
        if (arrivals == 1 && !endless_) {
            return;
        }
        const HostIndex source = frame.source;
        const bool excused = is_excused(frame, destination, arrivals);
        if (arrivals > 1 || endless_) {
            result_.repeats += excused ? 0 : 1;
        } else if (auto missed = missed_[source * network_.host_count() + destination]; !missed) {
            missed = true;
            ++result_.undelivered;
        }
        if (!excused && result_.first_fault.empty()) {
            result_.first_fault =
                fmt::format("{} from {} {} {}{}", kind, network_.host_name(source),
                            arrivals == 0 ? "does not reach" : "reaches", network_.host_name(destination),
                            arrivals > 1 ? " more than once" : "");
        }
    }

    const Network& network_;
    Tracer* tracer_;
    const Excused& excused_;
    Walk walk_;
    Shortcuts shortcuts_;
    Distances distances_;
    bool endless_ = false; // The last frame that was followed.
    std::vector<NodeIndex> parts_;
    std::vector<bool> missed_;   // By pair.
    std::vector<Pair> repaired_; // To be tried again.
    Audit result_;
};

} // namespace

Audit audit(const Network& network, Tracer* tracer, const Excused& excused) {
    return Auditor{network, tracer, excused}.run();
}

} // namespace meshtree::sim
