// For a port whose peer can take its rings away: lets another thread wait until a worker has left them.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <thread>

#include "runtime/pages.hpp"

namespace meshtree::dataplane {

/// For one worker. The count is odd during each of its bursts.
class alignas(cache_line) BurstGuard {
public:
    /// Returns the burst's number of frames. Once `stopped` is set and wait() has returned, none runs.
    template <typename Burst>
    std::uint16_t run(const std::atomic<bool>& stopped, Burst burst) {
        const std::uint64_t before = count_.fetch_add(1);
        const std::uint16_t frames = stopped.load() ? 0 : burst();
        count_.store(before + 2, std::memory_order_release);
        return frames;
    }

    void wait() const {
        std::atomic_thread_fence(std::memory_order_seq_cst);
        for (const std::uint64_t count = count_.load(); count % 2 == 1 && count_.load() == count;) {
            std::this_thread::sleep_for(std::chrono::microseconds{20});
        }
    }

private:
    std::atomic<std::uint64_t> count_{0};
};

} // namespace meshtree::dataplane
