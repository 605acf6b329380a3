// The links of the DPDK ports. A driver's interrupt takes a dead port out of use at once, and wakes the
// control core; links are also polled, for the drivers that have no interrupt.
#pragma once

#include <array>
#include <atomic>
#include <functional>

#include "meshtree/time.hpp"
#include "ports/live_ports.hpp"
#include "ports/port_bank.hpp"
#include "runtime/doorbell.hpp"

namespace meshtree::dataplane {

class LinkWatch {
public:
    LinkWatch(LivePorts& live, Doorbell& control) : live_{live}, control_{control} {}

    /// From any thread.
    void on_interrupt(PortId port, LinkState link);

    bool pending() const { return interrupted_.load(std::memory_order_relaxed); }
    Instant poll(Instant now, const PortBank& ports, const std::function<void(PortId, LinkState)>& handle);

private:
    LivePorts& live_;
    Doorbell& control_;
    std::atomic<bool> interrupted_{false};
    std::array<LinkState, max_ports> reported_{};
    Instant next_poll_{};
};

} // namespace meshtree::dataplane
