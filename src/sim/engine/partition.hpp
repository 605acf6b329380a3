// Disjoint sets of switches, each named by its lowest member.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace meshtree::sim {

class Partition {
public:
    explicit Partition(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

    std::size_t find(std::size_t member) {
        while (parents_[member] != member) {
            parents_[member] = parents_[parents_[member]];
            member = parents_[member];
        }
        return member;
    }

    /// False if the two were in one set already.
    bool join(std::size_t a, std::size_t b) {
        a = find(a);
        b = find(b);
        parents_[std::max(a, b)] = std::min(a, b);
        return a != b;
    }

private:
    std::vector<std::size_t> parents_;
};

} // namespace meshtree::sim
