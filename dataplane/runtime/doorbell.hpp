// Wakes a thread that has said that it sleeps. While it is awake, ringing costs no system call.
//
// The sleeper announces itself and then looks for work; the ringer leaves work and then looks for a sleeper.
// With a full fence between the two steps on each side, at least one of them sees the other.
#pragma once

#include <atomic>

#include <sys/eventfd.h>

#include "meshtree/descriptor.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {

class alignas(cache_line) Doorbell {
public:
    /// From any thread, after leaving work.
    void ring() {
        rung_.store(true, std::memory_order_release);
        std::atomic_thread_fence(std::memory_order_seq_cst);
        if (asleep() && asleep_.exchange(false)) {
            eventfd_write(event_.get(), 1);
        }
    }

    /// Whether it has rung since the last call: one cache line to watch, in place of one for each ring.
    bool answer() { return rung_.load(std::memory_order_relaxed) && rung_.exchange(false); }
    bool rung() const { return rung_.load(std::memory_order_relaxed); }

    /// Look for work once more after this, and then wait for descriptor().
    void announce_sleep() {
        asleep_.store(true, std::memory_order_relaxed);
        announced_ = true;
        std::atomic_thread_fence(std::memory_order_seq_cst);
    }

    void wake_up() {
        // A ringer that has taken the flag may not have written yet. Its write then ends a later sleep early.
        if (std::exchange(announced_, false) && !asleep_.exchange(false)) {
            ++writes_due_;
        }
        if (eventfd_t writes = 0; writes_due_ > 0 && eventfd_read(event_.get(), &writes) == 0) {
            writes_due_ -= writes;
        }
    }

    bool asleep() const { return asleep_.load(std::memory_order_relaxed); }
    int descriptor() const { return event_.get(); }

private:
    std::atomic<bool> rung_{false};
    std::atomic<bool> asleep_{false};
    bool announced_ = false;
    eventfd_t writes_due_ = 0;
    Descriptor event_{checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "cannot make an event descriptor")};
};

} // namespace meshtree::dataplane
