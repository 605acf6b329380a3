// Which way one link points. This is the whole of Fast path's freedom from loops.
//
// Bridges are in a total order by their keys, which change as RSTP's tree does, and may be nonsense while it
// counts to infinity. A frame crosses a link only if both ends have it open. A bridge opens its end
//
//  - as leading up, while its key is above the last that it heard from the neighbour;
//  - as leading down, while every key of its own that the neighbour may still hold is no lower than its
//    present key, and is below the last that it heard from the neighbour.
//
// Where one end leads down and the other up, the first bridge's present key is therefore the lower. So going
// up always lowers the key and going down always raises it, and neither can go on for ever. Both ends cannot
// lead down, as each would have to hold a key of the other's that is above all of its own. Both may lead up
// for a moment, which only ends a frame's ascent. So no frame that has begun to descend ever ascends again.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "base/bridge_id.hpp"

namespace meshtree::fastpath {

/// Lower is nearer the root.
struct Key {
    BridgeId root;
    unsigned level = 0;
    BridgeId bridge;

    auto operator<=>(const Key&) const = default;
};

class Orientation {
public:
    void hear(const Key& key) { heard_ = key; }
    void say(const Key& key) { said_.push_back(key); }

    /// The neighbour has taken in `count` more of our keys, and its ports are set by the last of them.
    void acknowledge(std::size_t count) {
        if (count > 0) {
            const std::size_t superseded = std::exchange(acknowledged_, true) ? count : count - 1;
            said_.erase(said_.begin(), said_.begin() + static_cast<std::ptrdiff_t>(superseded));
        }
    }

    bool leads_up(const Key& own) const { return heard_ && *heard_ < own; }
    bool leads_down(const Key& own) const {
        return heard_ && !said_.empty() &&
               std::ranges::all_of(said_, [&](const Key& said) { return own <= said && said < *heard_; });
    }

private:
    std::optional<Key> heard_;
    std::vector<Key> said_; // The last that was acknowledged, if any has been, and all since.
    bool acknowledged_ = false;
};

} // namespace meshtree::fastpath
