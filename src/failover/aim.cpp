#include "failover/aim.hpp"

#include <algorithm>
#include <tuple>

namespace meshtree::failover {
namespace {

using topology::Link;
using topology::Topology;

constexpr int no_way = 1 << 20;
constexpr std::size_t tries_of_each_sort = 4;

Topology without(Topology topology, Target target) {
    if (target.kind == Target::Kind::link) {
        topology.links.erase(topology.links.begin() + static_cast<std::ptrdiff_t>(target.index));
    } else if (target.kind == Target::Kind::node) {
        std::erase_if(topology.links,
                      [&](const Link& link) { return link.a == target.index || link.b == target.index; });
    }
    return topology;
}

struct Candidate {
    Pair pair;
    bool parted;
    int detour; ///< By way of the target, over the shortest path.
    int length; ///< By way of the target.
};

std::vector<Candidate> list_candidates(const Topology& topology, Target target) {
    const auto hops = count_hops(topology);
    const auto by_target = [&](std::size_t a, std::size_t b) {
        if (target.kind == Target::Kind::link) {
            const Link& link = topology.links[target.index];
            return 1 + std::min(hops[a][link.a] + hops[link.b][b], hops[a][link.b] + hops[link.a][b]);
        }
        if (target.kind == Target::Kind::node) {
            return a == target.index || b == target.index ? no_way
                                                          : hops[a][target.index] + hops[target.index][b];
        }
        return hops[a][b];
    };
    const std::vector<std::size_t> island = islands(without(topology, target));
    std::vector<Candidate> candidates;
    for (std::size_t a = 0; a < hops.size(); ++a) {
        for (std::size_t b = a + 1; b < hops.size(); ++b) {
            if (const int length = by_target(a, b); length < no_way) {
                candidates.push_back({{a, b}, island[a] != island[b], length - hops[a][b], length});
            }
        }
    }
    return candidates;
}

} // namespace

/// A lab is small enough for Floyd and Warshall.
std::vector<std::vector<int>> count_hops(const Topology& topology) {
    const std::size_t size = topology.switches.size();
    std::vector hops(size, std::vector(size, no_way));
    for (const Link& link : topology.links) {
        hops[link.a][link.b] = hops[link.b][link.a] = 1;
    }
    for (std::size_t via = 0; via < size; ++via) {
        hops[via][via] = 0;
        for (std::vector<int>& from : hops) {
            for (std::size_t to = 0; to < size; ++to) {
                from[to] = std::min(from[to], from[via] + hops[via][to]);
            }
        }
    }
    return hops;
}

std::vector<Pair> suggest_pairs(const Topology& topology, Target target) {
    std::vector<Candidate> candidates = list_candidates(topology, target);
    // A pair on the same side of a link that parts the network stays connected, but never uses it.
    const auto may_survive = [](const Candidate& each) { return !each.parted && each.detour <= 1; };
    const bool any = std::ranges::any_of(candidates, may_survive);
    const bool parts = std::ranges::any_of(candidates, &Candidate::parted);
    if (parts) {
        const bool keep_parted = !any || target.kind == Target::Kind::link;
        std::erase_if(candidates, [&](const Candidate& each) { return each.parted != keep_parted; });
    }

    std::vector<Pair> pairs;
    const auto add_best = [&](auto rank, std::size_t among) {
        std::ranges::stable_sort(candidates, {}, rank);
        for (std::size_t i = 0; i < tries_of_each_sort && !candidates.empty(); ++i) {
            pairs.push_back(candidates[i % std::min(among, candidates.size())].pair);
        }
    };
    add_best([](const Candidate& each) { return std::tuple{each.detour, -each.length}; }, tries_of_each_sort);
    add_best([](const Candidate& each) { return std::tuple{each.length, each.detour}; }, 2);
    return pairs;
}

} // namespace meshtree::failover
