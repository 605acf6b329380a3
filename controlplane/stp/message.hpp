// What one port tells another about one tree. Clause numbers in this folder are those of IEEE 802.1D-2004.
#pragma once

#include <algorithm>
#include <chrono>

#include "base/bridge_id.hpp"
#include "meshtree/port.hpp"

namespace meshtree::stp {

using PathCost = std::uint32_t;

inline constexpr PathCost max_port_path_cost = 200'000'000;

/// Table 17-3: 20,000 at 1 Gb/s and 50 at 400 Gb/s. An unknown speed counts as 10 Gb/s.
constexpr PathCost path_cost_for(std::uint32_t megabits) {
    return std::max(20'000'000 / (megabits != 0 ? megabits : 10'000), 1U);
}

/// A cost that wrapped round would make the furthest path the best.
constexpr PathCost add_costs(PathCost a, PathCost b) {
    return a + std::min(b, ~a);
}

/// Four bits of priority and twelve of port number (9.2.7).
enum class PortIdentifier : std::uint16_t {};

constexpr PortIdentifier port_identifier(std::uint8_t priority, PortId port) {
    return static_cast<PortIdentifier>((priority & 0xf0U) << 8 | port_number(port));
}

constexpr unsigned number_of(PortIdentifier port) {
    return static_cast<unsigned>(port) & 0xfffU;
}

/// 17.6, without the receiving port. Lower is better.
struct PriorityVector {
    BridgeId root;
    PathCost root_path_cost = 0;
    BridgeId designated_bridge;
    PortIdentifier designated_port{};

    auto operator<=>(const PriorityVector&) const = default;
};

/// Small, since a bridge keeps several for each port of each tree.
using Interval = std::chrono::duration<std::uint32_t, std::micro>;

/// The age grows by a second at each bridge, so it is a count of hops, and `max_age` their limit.
struct Times {
    Interval message_age{};
    Interval max_age{};
    Interval hello_time{};
    Interval forward_delay{};

    bool operator==(const Times&) const = default;
};

enum class Role : std::uint8_t { disabled, root, designated, alternate, backup };

struct Message {
    PriorityVector priority;
    Times times;
    Role role = Role::designated; ///< On the wire, backup is alternate and "unknown" is disabled.
    bool proposal = false;
    bool agreement = false;
    bool learning = false;
    bool forwarding = false;
    bool topology_change = false;
    bool topology_change_ack = false;

    bool operator==(const Message&) const = default;
};

} // namespace meshtree::stp
