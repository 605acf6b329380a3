// Which worker has which queue. A queue has one owner, so none needs a lock, and keeps it, so a port that
// comes or goes reorders no other's frames.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace meshtree::dataplane {

struct QueueCounts {
    std::uint16_t receive = 1;
    std::uint16_t transmit = 1; ///< No more than there are workers.
    int node = 0;
};

/// The worker of each queue of one port.
struct QueueOwners {
    std::vector<std::uint16_t> receive;
    std::vector<std::uint16_t> transmit;
};

class QueuePlan {
public:
    explicit QueuePlan(std::span<const int> worker_nodes);

    /// A port's queues go to different workers: first those on its NUMA node, and of those the least loaded.
    QueueOwners add(const QueueCounts& port);
    void remove(const QueueOwners& owners);

private:
    struct Load {
        int node = 0;
        unsigned queues = 0;
        unsigned first_queues = 0; ///< They get all the traffic that RSS cannot hash.
    };

    std::vector<Load> workers_;
};

} // namespace meshtree::dataplane
