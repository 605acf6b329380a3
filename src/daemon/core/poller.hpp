// Level-triggered epoll with a timeout in nanoseconds: plain epoll_wait would round a deadline up to the next
// millisecond, which is longer than a whole failover.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include <sys/epoll.h>

#include "meshtree/descriptor.hpp"
#include "meshtree/port.hpp"
#include "meshtree/time.hpp"

namespace meshtree::daemon {

class Poller {
public:
    static constexpr std::size_t max_events = max_ports + 8; ///< All that the control core watches.

    Poller();

    /// Readable when wait() would return something, so that one poller can watch another.
    int descriptor() const { return epoll_.get(); }

    /// Events come back with `tag` in data.u32. A descriptor leaves when it is closed.
    void add(int descriptor, std::uint32_t tag);
    void change(int descriptor, std::uint32_t tag, std::uint32_t events);
    /// For a descriptor that stays open, or has a copy that does.
    void remove(int descriptor);

    /// Those that a `limit` leaves out come first the next time. Valid until then.
    std::span<const epoll_event> wait(Duration timeout, std::size_t limit = max_events);

private:
    void control(int operation, int descriptor, std::uint32_t tag, std::uint32_t events);

    Descriptor epoll_;
    std::array<epoll_event, max_events> events_{};
};

} // namespace meshtree::daemon
