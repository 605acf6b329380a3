// A token bucket in one word: the time until which the frames so far have been paid for. All of a port's
// workers share it, which rte_meter does not allow, and a share for each would not do, since RSS sends a
// host's broadcasts to one. A frame that is refused writes nothing.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "runtime/pages.hpp"

namespace meshtree::dataplane {

class alignas(cache_line) StormMeter {
public:
    /// A tenth of a second's frames may come at once, and always one.
    StormMeter(std::uint32_t frames_a_second, std::uint64_t ticks_a_second)
        : price_{(ticks_a_second + frames_a_second - 1) / frames_a_second},
          credit_{price_ * std::max(frames_a_second / 10, 1U)} {}

    bool admits(std::uint64_t now) {
        std::uint64_t paid = paid_until_.load(std::memory_order_relaxed);
        while (paid + price_ <= now + credit_) {
            if (paid_until_.compare_exchange_weak(paid, std::max(paid, now) + price_,
                                                  std::memory_order_relaxed)) {
                return true;
            }
        }
        return false;
    }

private:
    std::uint64_t price_;
    std::uint64_t credit_;
    std::atomic<std::uint64_t> paid_until_{0};
};

} // namespace meshtree::dataplane
