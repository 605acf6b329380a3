// What the two ends of a mesh link tell each other about themselves. Each protocol has its own encoding.
#pragma once

#include "base/bridge_id.hpp"
#include "meshtree/time.hpp"

namespace meshtree::link {

/// Names one end's side of a period of contact with a neighbour. Never 0.
using SessionId = std::uint32_t;
using LinkCost = std::uint16_t;

struct Hello {
    BridgeId bridge;
    std::uint8_t port = 0;
    LinkCost cost = 0;
    std::uint32_t incarnation = 0; ///< Differs from one start of the sender to the next.
    SessionId session = 0;
    SessionId heard = 0; ///< The receiver's session as the sender knows it, or 0.
    std::chrono::microseconds interval{};
    std::uint64_t clock = 0; ///< The sender's time in microseconds, if its protocol keeps a mesh clock.

    bool operator==(const Hello&) const = default;
};

} // namespace meshtree::link
