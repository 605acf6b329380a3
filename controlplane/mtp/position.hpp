// How far apart two switches are, going by their VIDs alone.
//
// Two VIDs of one root make a path: up one to their last common switch, and down the other. The distance is
// the cheapest such path over all pairs. This is the papers' five unicast cases as one rule.
#pragma once

#include <limits>

#include "mtp/record.hpp"

namespace meshtree::mtp {

inline constexpr PathCost unreachable = std::numeric_limits<PathCost>::max();

/// The VIDs of this switch or of a neighbour, laid out to be compared with every other switch's.
class Position {
public:
    Position() = default;
    explicit Position(const RecordBody& record);

    PathCost distance_to(const RecordBody& other) const;

    bool operator==(const Position&) const = default;

private:
    struct Path {
        BridgeId root;
        Bytes ports;
        std::vector<PathCost> prefix_costs;

        bool operator==(const Path&) const = default;
    };

    std::vector<Path> paths_;
};

} // namespace meshtree::mtp
