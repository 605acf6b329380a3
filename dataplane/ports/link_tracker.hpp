// Which ports the workers may use. A lost link leaves at once, whichever thread finds it out: a driver's
// interrupt, a worker whose send has failed, or the control core. The loss is latched until the control core
// has seen it, and the port returns only after a view that knows of it: the link may be back already, with
// something else at its far end.
//
// The links of DPDK ports are also polled here, for the drivers that have no interrupt.
#pragma once

#include <array>
#include <atomic>
#include <functional>

#include "meshtree/time.hpp"
#include "ports/live_ports.hpp"
#include "ports/port_table.hpp"
#include "runtime/doorbell.hpp"

namespace meshtree::dataplane {

class LinkTracker {
public:
    /// With the time at which the change was first known.
    using Handler = std::function<void(PortId, LinkState, Instant)>;

    LinkTracker(LivePorts& live, Doorbell& control) : live_{live}, control_{control} {}

    /// From any thread.
    void on_interrupt(PortId port, LinkState link);

    bool pending() const { return interrupted_.load(std::memory_order_relaxed); }
    Instant poll(Instant now, const PortTable& ports, const Handler& handle);
    void note(PortId port, bool up);
    void admit();
    /// The port has come or gone. It is down, until the next poll() or note() says otherwise.
    void forget(PortId port);
    std::uint64_t losses(PortId port) const { return losses_[index(port)]; }

private:
    static constexpr Instant not_lost{};

    Duration interval_after(Duration poll);

    LivePorts& live_;
    Doorbell& control_;
    std::atomic<bool> interrupted_{false};
    std::array<std::atomic<Instant>, max_ports> lost_at_{};
    std::array<LinkState, max_ports> reported_{};
    std::array<std::uint64_t, max_ports> losses_{};
    PortSet noted_up_;
    PortSet returning_;
    Instant next_poll_{};
    Duration last_poll_{}; ///< How long it took.
};

} // namespace meshtree::dataplane
