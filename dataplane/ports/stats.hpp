// What one worker counts. It alone writes these, with plain stores, and the control core adds them up.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>
#include <utility>

#include "api/counters.hpp"
#include "runtime/pages.hpp"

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

inline constexpr auto drop_names = std::to_array<std::string_view>({
    "runt",
    "zero_source",
    "group_source",
    "link_local",
    "port_blocked",
    "vlan_ingress",
    "static_source",
    "host_limit",
    "storm_limit",
    "encapsulated_on_access",
    "unencapsulated",
    "no_route",
    "off_tree",
    "duplicate",
    "same_port",
    "no_egress",
    "protocol_rx_full",
    "control_rx_full",
    "no_buffer",
    "too_long",
    "vlan_egress",
    "tx_queue_full",
    "tx_ring_full",
    "link_lost",
    "control_tx_failed",
    "protocol_tx_failed",
});
static_assert(drop_names.size() == static_cast<std::size_t>(DropReason::protocol_tx_failed) + 1);

class Counter {
public:
    void operator+=(std::uint64_t more) { value_.store(get() + more, std::memory_order_relaxed); }
    void clear() { value_.store(0, std::memory_order_relaxed); }
    std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> value_{0};
};

struct alignas(cache_line) PortStats {
    Counter rx_frames, rx_bytes, tx_frames, tx_bytes, flooded, host_reports, host_reports_lost;
    std::uint32_t added_bytes = 0; ///< The tags that the burst in hand was given here.
    Counter held_frames, hold_overflows;
    std::array<Counter, drop_names.size()> drops;

    /// Counts a burst's bytes as they were on the wire.
    void count_received(std::uint32_t bytes) { rx_bytes += bytes - std::exchange(added_bytes, 0); }
    Counter& operator[](DropReason reason) { return drops[static_cast<std::size_t>(reason)]; }

    void clear() {
        for (Counter* counter : {&rx_frames, &rx_bytes, &tx_frames, &tx_bytes, &flooded, &host_reports,
                                 &host_reports_lost, &held_frames, &hold_overflows}) {
            counter->clear();
        }
        for (Counter& counter : drops) {
            counter.clear();
        }
    }

    void add_to(PortCounters& sum) const {
        sum.rx_frames += rx_frames.get();
        sum.rx_bytes += rx_bytes.get();
        sum.tx_frames += tx_frames.get();
        sum.tx_bytes += tx_bytes.get();
        sum.flooded += flooded.get();
        sum.host_reports += host_reports.get();
        sum.host_reports_lost += host_reports_lost.get();
        sum.held_frames += held_frames.get();
        sum.hold_overflows += hold_overflows.get();
        for (std::size_t reason = 0; reason < drops.size(); ++reason) {
            sum.drops[std::string{drop_names[reason]}] += drops[reason].get();
        }
    }
};

using Stats = std::array<PortStats, max_ports>;

} // namespace meshtree::dataplane
