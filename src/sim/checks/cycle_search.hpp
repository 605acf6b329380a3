// Looks for a cycle through one switch, which is where any must be if there was none before that switch
// changed. The search goes forwards and backwards by turns, and ends when either runs out: new routes mostly
// have few switches behind them.
#pragma once

#include <array>

#include "topology/wiring.hpp"

namespace meshtree::sim {

class CycleSearch {
public:
    explicit CycleSearch(const topology::Wiring& wiring) : wiring_{wiring} {
        searches_.fill({.visits = std::vector<std::uint64_t>(wiring.switches.size())});
    }

    /// `leads(from, to)` says whether the cable between two ports is an edge. Returns the neighbour of
    /// `start` by which a cycle closes.
    template <typename Leads>
    std::optional<std::size_t> through(std::size_t start, Leads leads) {
        ++serial_;
        for (Search& search : searches_) {
            search.frontier.assign(1, start);
        }
        for (bool forwards = false; !searches_[forwards ? 1 : 0].frontier.empty(); forwards = !forwards) {
            Search& search = searches_[forwards ? 1 : 0];
            const std::size_t node = search.frontier.back();
            search.frontier.pop_back();
            const auto& ports = wiring_.switches[node].ports;
            for (const PortId port : PortSet::first(ports.size())) {
                const topology::End here{node, port};
                const auto& peer = ports[index(port)].peer;
                if (!peer || search.visits[peer->node] == serial_ ||
                    !(forwards ? leads(here, *peer) : leads(*peer, here))) {
                    continue;
                }
                if (peer->node == start) {
                    return node;
                }
                search.visits[peer->node] = serial_;
                search.frontier.push_back(peer->node);
            }
        }
        return std::nullopt;
    }

private:
    struct Search {
        std::vector<std::uint64_t> visits; // By node: the last search that reached it.
        std::vector<std::size_t> frontier;
    };

    const topology::Wiring& wiring_;
    std::array<Search, 2> searches_; // Backwards and forwards.
    std::uint64_t serial_ = 0;
};

} // namespace meshtree::sim
