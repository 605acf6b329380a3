// Islands by union-find, with the lowest index as each one's representative.
#include "topology/topology.hpp"

#include <algorithm>
#include <numeric>

namespace meshtree::topology {

std::vector<std::size_t> islands(const Topology& topology) {
    std::vector<std::size_t> lowest(topology.switches.size());
    std::iota(lowest.begin(), lowest.end(), 0);
    const auto find = [&](std::size_t at) {
        while (lowest[at] != at) {
            at = lowest[at] = lowest[lowest[at]];
        }
        return at;
    };
    for (const Link& link : topology.links) {
        const std::size_t a = find(link.a);
        const std::size_t b = find(link.b);
        lowest[std::max(a, b)] = std::min(a, b);
    }
    for (std::size_t at = 0; at < lowest.size(); ++at) {
        lowest[at] = find(at);
    }
    return lowest;
}

} // namespace meshtree::topology
