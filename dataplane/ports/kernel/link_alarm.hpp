// A request to ask the kernel about a link. The kernel holds back a carrier event for up to a second when
// both ends of a veth have the same ifindex, but a send fails at once, and a question is answered at once.
#pragma once

#include <atomic>
#include <chrono>

#include <sys/eventfd.h>

#include "meshtree/descriptor.hpp"
#include "meshtree/time.hpp"

namespace meshtree::dataplane {

/// Any thread may ring it.
class LinkAlarm {
public:
    int descriptor() const { return event_.get(); }
    void ring() const { eventfd_write(event_.get(), 1); }

    /// Sends also fail, many at a time, on a link that is only congested.
    void send_failed() {
        const Instant now = std::chrono::steady_clock::now();
        if (now >= quiet_until_.load(std::memory_order_relaxed)) {
            quiet_until_.store(now + std::chrono::milliseconds{1}, std::memory_order_relaxed);
            ring();
        }
    }

    void clear() const {
        eventfd_t rings = 0;
        eventfd_read(event_.get(), &rings);
    }

private:
    Descriptor event_{checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "cannot open an eventfd")};
    std::atomic<Instant> quiet_until_{};
};

} // namespace meshtree::dataplane
