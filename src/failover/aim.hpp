// Which two hosts to probe between, so that their traffic crosses the link or the switch that is to fail. The
// topology only suggests pairs: the protocol chooses the path, and path.hpp looks at what it chose.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "topology/topology.hpp"

namespace meshtree::failover {

struct Target {
    enum class Kind : std::uint8_t { nothing, link, node };

    Kind kind = Kind::nothing;
    std::size_t index = 0; ///< Into the topology's links or switches.

    auto operator<=>(const Target&) const = default;
};

/// Two switches, for their hosts.
using Pair = std::array<std::size_t, 2>;

/// Of the shortest paths between all pairs of switches. Where there is none, a very large number.
std::vector<std::vector<int>> count_hops(const topology::Topology& topology);

/// A few pairs, the most telling first: far apart with the target on a shortest path, and then next to it.
/// Pairs that the target's loss would part are given only if there are no others. One may appear several
/// times, to be tried with other addresses.
std::vector<Pair> suggest_pairs(const topology::Topology& topology, Target target);

} // namespace meshtree::failover
