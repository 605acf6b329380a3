#include "sim/audit.hpp"

#include <algorithm>

#include "sim/walk.hpp"

namespace meshtree::sim {
namespace {

constexpr std::uint32_t no_way = ~0U;

/// Links to cross from one switch to each other, over those that work.
std::vector<std::uint32_t> distances(const Network& network, NodeIndex from) {
    std::vector<std::uint32_t> distance(network.size(), no_way);
    std::vector<NodeIndex> queue{from};
    distance[from] = 0;
    for (std::size_t next = 0; next < queue.size(); ++next) {
        for (const auto& port : network.wiring().switches[queue[next]].ports) {
            if (port.peer && distance[port.peer->node] == no_way && network.works(port.index)) {
                distance[port.peer->node] = distance[queue[next]] + 1;
                queue.push_back(port.peer->node);
            }
        }
    }
    return distance;
}

class Auditor {
public:
    explicit Auditor(const Network& network)
        : network_{network}, walk_{network}, parts_{components(network)},
          missed_(network.host_count() * network.host_count()) {
        result_.link_load.resize(network.wiring().links.size());
    }

    Audit run() {
        for (HostIndex host = 0; host < network_.host_count(); ++host) {
            if (network_.running(network_.host_port(host).node)) {
                check_flood({host, Frame::everyone}, "a broadcast");
                check_flood({host, Frame::stranger}, "unknown unicast");
                check_unicast_to(host);
            }
            count_stale_entries(host);
        }
        return std::move(result_);
    }

private:
    bool is_pair(HostIndex a, HostIndex b) const {
        const End from = network_.host_port(a);
        const End to = network_.host_port(b);
        return from != to && parts_[from.node] == parts_[to.node];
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
        for (const Walk::Hop& hop : walk_.follow(frame)) {
            if (const auto& port = network_.port(hop.from); !port.peer && !hop.marked) {
                ++arrivals[port.index];
            }
        }
        for (HostIndex host = 0; host < network_.host_count(); ++host) {
            const unsigned count = arrivals[network_.port(network_.host_port(host)).index];
            if (is_pair(frame.source, host)) {
                judge(frame.source, host, count, kind);
            } else if (count != 0) {
                judge(frame.source, host, count + 1, kind); // Back at the port that it was sent on.
            }
        }
    }

    void check_unicast_to(HostIndex destination) {
        const End target = network_.host_port(destination);
        const std::vector<std::uint32_t> shortest = distances(network_, target.node);
        for (HostIndex source = 0; source < network_.host_count(); ++source) {
            if (!is_pair(source, destination)) {
                continue;
            }
            unsigned arrivals = 0;
            std::uint32_t depth = 0;
            const auto hops = walk_.follow({source, destination});
            for (const Walk::Hop& hop : hops) {
                if (hop.from == target && !hop.marked) {
                    ++arrivals;
                    depth = hop.depth;
                } else if (const auto& port = network_.port(hop.from); port.peer) {
                    ++result_.link_load[port.index];
                }
            }
            ++result_.pairs;
            judge(source, destination, arrivals, "unicast");
            if (arrivals != 0) {
                const bool marked = std::ranges::any_of(hops, &Walk::Hop::marked);
                result_.flooded += marked || hops.size() > depth + 1 ? 1 : 0;
                result_.hops += depth;
                result_.shortest_hops += shortest[network_.host_port(source).node];
                result_.max_hops = std::max(result_.max_hops, depth);
            }
        }
    }

    void judge(HostIndex source, HostIndex destination, unsigned arrivals, const char* kind) {
        if (arrivals == 1 && !walk_.endless()) {
            return;
        }
        if (arrivals > 1 || walk_.endless()) {
            ++result_.repeats;
        } else if (auto missed = missed_[source * network_.host_count() + destination]; !missed) {
            missed = true;
            ++result_.undelivered;
        }
        if (result_.first_fault.empty()) {
            result_.first_fault =
                fmt::format("{} from {} {} {}{}", kind, network_.host_name(source),
                            arrivals == 0 ? "does not reach" : "reaches", network_.host_name(destination),
                            arrivals > 1 ? " more than once" : "");
        }
    }

    const Network& network_;
    Walk walk_;
    std::vector<NodeIndex> parts_;
    std::vector<bool> missed_; // By pair.
    Audit result_;
};

} // namespace

Audit audit(const Network& network) {
    return Auditor{network}.run();
}

} // namespace meshtree::sim
