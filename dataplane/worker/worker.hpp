// One poll-mode worker: receive a burst, forward it, send. While busy it takes no lock and allocates nothing,
// and writes no cache line that another worker reads.
//
// When idle it blocks on its queues' descriptors. If some queue can only be polled, it spins for a moment
// and then naps for longer and longer.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include <poll.h>

#include "api/config.hpp"
#include "fdb/published_view.hpp"
#include "features/punt_queue.hpp"
#include "ports/live_ports.hpp"
#include "worker/egress.hpp"
#include "worker/forwarding.hpp"
#include "worker/hold_queue.hpp"

namespace meshtree::dataplane {

class alignas(cache_line) Worker {
public:
    /// What all workers have in common.
    struct Shared {
        QueueMap& queue_map;
        Forwarding& forwarding;
        const PublishedView& view;
        const LivePorts& live;
        Simd simd;
        PollMode poll;
        std::uint64_t flow_seed;
    };

    Worker(const Shared& shared, std::uint16_t id);

    /// Returns after stop().
    void run();
    /// One round of all its queues, while online. Returns whether there was anything to do.
    bool poll();

    // For other threads.
    void stop();
    const Stats& stats() const { return stats_; }
    /// Changes while the worker is awake and well.
    std::uint64_t rounds() const { return rounds_.get(); }
    bool asleep() const { return bell_.asleep(); }

private:
    struct Source {
        Port* port;
        RxQueue* rxq;
    };

    void remap();
    void hold_or_admit(RxQueue& rxq, std::size_t size);
    std::size_t admit_held();
    bool catch_up();
    bool flush();
    void rest();
    void sleep(Duration longest);
    void watch_queues(bool waiting);

    Stats stats_;
    QueueMap& queue_map_;
    std::uint16_t id_;
    QueueMap::Generation generation_ = 0;
    PublishedView::Reader view_;
    const LivePorts& live_;
    Doorbell& bell_;
    Egress egress_;
    PuntQueue punt_;
    std::unique_ptr<Pipeline> pipeline_;
    std::vector<Source> sources_;
    HoldQueue hold_queue_;
    Counter rounds_;
    unsigned backlog_rounds_ = 0; // Until frames from before this generation have gone, at most.
    std::atomic<bool> stopping_{false};

    PollMode mode_;
    std::vector<pollfd> descriptors_;
    bool can_block_ = true;
    Ticks idle_since_ = 0;
    Duration nap_{};
};

} // namespace meshtree::dataplane
