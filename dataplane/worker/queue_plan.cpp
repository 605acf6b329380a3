#include "worker/queue_plan.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace meshtree::dataplane {

std::vector<QueueOwners> plan_queues(std::span<const PortQueues> ports, std::span<const int> worker_nodes) {
    const std::size_t workers = worker_nodes.size();
    std::vector<unsigned> queues(workers);
    std::vector<unsigned> first_queues(workers); // They get all the traffic that RSS cannot hash.
    std::vector<QueueOwners> plan;
    for (const PortQueues& port : ports) {
        std::vector<std::uint16_t> order(workers);
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](std::uint16_t worker) {
            return std::tuple{worker_nodes[worker] != port.node, queues[worker], first_queues[worker],
                              worker};
        });

        QueueOwners& owners = plan.emplace_back();
        for (std::size_t queue = 0; queue < port.receive; ++queue) {
            ++queues[owners.receive.emplace_back(order[queue % workers])];
        }
        ++first_queues[order.front()];
        order.resize(std::min<std::size_t>(port.transmit, workers));
        owners.transmit = std::move(order);
    }
    return plan;
}

} // namespace meshtree::dataplane
