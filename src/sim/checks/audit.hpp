// The checks on a settled network: every frame between connected hosts arrives exactly once.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

struct Audit {
    std::uint64_t pairs = 0;       ///< Ordered pairs of connected hosts on different ports.
    std::uint64_t undelivered = 0; ///< Pairs for which unicast, broadcast or unknown unicast does not arrive.
    std::uint64_t repeats = 0;     ///< Frames that arrive twice, or never stop.
    std::uint64_t flooded = 0;     ///< Pairs whose unicast is flooded.
    std::uint64_t stale = 0;       ///< Table entries for hosts that no connected switch has.
    std::uint64_t hops = 0;        ///< Links crossed by unicast, over all pairs that it reaches.
    std::uint64_t shortest_hops = 0;
    std::uint32_t max_hops = 0;
    std::vector<std::uint64_t> link_load; ///< By link: the pairs that cross it.
    std::string first_fault;              ///< In words, for undelivered and repeats.

    double stretch() const {
        return shortest_hops == 0 ? 1 : static_cast<double>(hops) / static_cast<double>(shortest_hops);
    }
};

class Tracer;

/// Asked of each frame that a host gets twice, by flooding, or not at all. If it is excused, it is no fault,
/// and counts only among the undelivered.
using Excused = std::function<bool(const Frame& frame, HostIndex listener, unsigned arrivals)>;

/// Follows frames through the tables, with time stopped. With a tracer, it really sends them, one at a time.
Audit audit(const Network& network, Tracer* tracer = nullptr, const Excused& excused = {});

} // namespace meshtree::sim
