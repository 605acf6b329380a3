// Which worker has which queue. A queue has one owner, so none needs a lock.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace meshtree::dataplane {

struct PortQueues {
    std::uint16_t receive = 1;
    std::uint16_t transmit = 1; ///< No more than there are workers.
    int node = 0;
};

/// The worker of each queue of one port.
struct QueueOwners {
    std::vector<std::uint16_t> receive;
    std::vector<std::uint16_t> transmit;
};

/// A port's queues go to different workers: first those on its NUMA node, and of those the least loaded.
std::vector<QueueOwners> plan_queues(std::span<const PortQueues> ports, std::span<const int> worker_nodes);

} // namespace meshtree::dataplane
