// Why a frame was dropped. The workers count these, and a trace and the simulator report them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <utility>

namespace meshtree::dataplane {

/// Counted at the port that the frame came in by, and from `too_long` on at the one that it was to leave by.
enum class DropReason : std::uint8_t {
    runt,
    zero_source,
    group_source,
    link_local,
    port_blocked,
    vlan_ingress,
    static_source,
    host_limit,
    storm_limit,
    encapsulated_on_access,
    unencapsulated,
    no_route,
    off_tree,
    duplicate,
    same_port,
    no_egress,
    protocol_rx_full,
    control_rx_full,
    no_buffer,
    too_long,
    vlan_egress,
    tx_queue_full,
    tx_ring_full,
    link_lost,
    control_tx_failed,
    protocol_tx_failed,
};

inline constexpr auto drop_reasons = std::to_array<std::pair<DropReason, std::string_view>>({
    {DropReason::runt, "runt"},
    {DropReason::zero_source, "zero_source"},
    {DropReason::group_source, "group_source"},
    {DropReason::link_local, "link_local"},
    {DropReason::port_blocked, "port_blocked"},
    {DropReason::vlan_ingress, "vlan_ingress"},
    {DropReason::static_source, "static_source"},
    {DropReason::host_limit, "host_limit"},
    {DropReason::storm_limit, "storm_limit"},
    {DropReason::encapsulated_on_access, "encapsulated_on_access"},
    {DropReason::unencapsulated, "unencapsulated"},
    {DropReason::no_route, "no_route"},
    {DropReason::off_tree, "off_tree"},
    {DropReason::duplicate, "duplicate"},
    {DropReason::same_port, "same_port"},
    {DropReason::no_egress, "no_egress"},
    {DropReason::protocol_rx_full, "protocol_rx_full"},
    {DropReason::control_rx_full, "control_rx_full"},
    {DropReason::no_buffer, "no_buffer"},
    {DropReason::too_long, "too_long"},
    {DropReason::vlan_egress, "vlan_egress"},
    {DropReason::tx_queue_full, "tx_queue_full"},
    {DropReason::tx_ring_full, "tx_ring_full"},
    {DropReason::link_lost, "link_lost"},
    {DropReason::control_tx_failed, "control_tx_failed"},
    {DropReason::protocol_tx_failed, "protocol_tx_failed"},
});
static_assert(drop_reasons.size() == static_cast<std::size_t>(DropReason::protocol_tx_failed) + 1);

constexpr std::string_view to_string(DropReason reason) {
    for (const auto& [known, name] : drop_reasons) {
        if (known == reason) {
            return name;
        }
    }
    return {};
}

} // namespace meshtree::dataplane
