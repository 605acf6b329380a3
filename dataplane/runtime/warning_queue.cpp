#include "runtime/warning_queue.hpp"

#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <utility>

#include "meshtree/time.hpp"

namespace meshtree::dataplane {
namespace {

/// A driver may complain of every frame.
constexpr std::size_t most_in_a_minute = 256;

struct Queue {
    /// Never destroyed, as DPDK's interrupt thread outlives main().
    static Queue& instance() {
        static auto* const queue = new Queue;
        return *queue;
    }

    std::mutex mutex;
    std::atomic<bool> any{false};
    std::vector<std::string> waiting;
    std::map<std::string, Instant> recent;
};

} // namespace

void post_warning(std::string text) {
    Queue& queue = Queue::instance();
    const Instant now = std::chrono::steady_clock::now();
    const std::scoped_lock lock{queue.mutex};
    std::erase_if(queue.recent,
                  [now](const auto& each) { return now - each.second > std::chrono::minutes{1}; });
    if (std::max(queue.recent.size(), queue.waiting.size()) < most_in_a_minute &&
        queue.recent.try_emplace(text, now).second) {
        queue.waiting.push_back(std::move(text));
        queue.any = true;
    }
}

std::vector<std::string> take_posted_warnings() {
    Queue& queue = Queue::instance();
    if (!queue.any.load(std::memory_order_relaxed)) {
        return {};
    }
    const std::unique_lock lock{queue.mutex, std::try_to_lock};
    if (!lock) {
        return {};
    }
    queue.any = false;
    return std::exchange(queue.waiting, {});
}

} // namespace meshtree::dataplane
