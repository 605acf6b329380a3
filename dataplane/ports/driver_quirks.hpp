// What some drivers do that rte_eth_dev_info does not tell. docs/nics.md says which of them have been run.
#pragma once

#include <cstdint>
#include <string_view>

namespace meshtree::dataplane {

struct DriverQuirks {
    /// It claims a link interrupt that may never come. DPDK would then report the state of the start for
    /// ever.
    bool poll_link = false;
    bool no_rx_interrupts = false;
    /// It offers a second one that sends nothing on some of its devices.
    bool one_queue = false;
    bool power_of_two_queues = false;
    /// It offers to receive into chains, and may then drop the frames that need one.
    bool no_scatter = false;
    /// The same, for sending.
    bool no_gather = false;
    /// The device delivers to as many queues as it sends from, with or without RSS.
    bool queue_pairs = false;
    /// It registers a pool's memory once, and cannot receive into buffers that are added later.
    bool fixed_pool = false;
    /// An RSS rule for Ethernet makes it hash the addresses of non-IP frames, and leaves IP alone.
    bool l2_rss_rule = false;
    /// The least that may be sent. The driver checks it only in rte_eth_tx_prepare().
    std::uint16_t shortest_frame = 0;
    /// A chain of up to so many takes a single place in its TX ring.
    unsigned buffers_per_descriptor = 1;
};

/// By rte_eth_dev_info's `driver_name`.
DriverQuirks quirks_of(std::string_view driver);

} // namespace meshtree::dataplane
