// What a bridge offers its neighbours: the ID that it stands for root with, and the cost of its ports.
//
// A switch is drained by offering the worst of both. Its links stay in use while the others find better ways,
// and where there is none it goes on forwarding.
#pragma once

#include "meshtree/protocol.hpp"
#include "stp/message.hpp"

namespace meshtree {

/// Worse than any that can be configured.
inline constexpr std::uint16_t drained_priority = 0xffff;

inline BridgeId offered_id(const BridgeConfig& config) {
    return {config.draining ? drained_priority : config.priority, config.mac};
}

/// All ports of a drained bridge go up by the same, so its own choice among them stands.
inline stp::PathCost offered_cost(const PortConfig& port, std::uint32_t megabits, bool draining) {
    return (port.path_cost != 0 ? port.path_cost : stp::path_cost_for(megabits)) +
           (draining ? stp::max_port_path_cost : 0);
}

} // namespace meshtree
