#include "ports/queue_plan.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace meshtree::dataplane {

QueuePlan::QueuePlan(std::span<const int> worker_nodes) {
    for (const int node : worker_nodes) {
        workers_.push_back({node});
    }
}

QueueOwners QueuePlan::add(const QueueCounts& port) {
    std::vector<std::uint16_t> order(workers_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::uint16_t worker) {
        const Load& load = workers_[worker];
        return std::tuple{load.node != port.node, load.queues, load.first_queues, worker};
    });

    QueueOwners owners;
    for (std::size_t queue = 0; queue < port.receive; ++queue) {
        ++workers_[owners.receive.emplace_back(order[queue % order.size()])].queues;
    }
    ++workers_[order.front()].first_queues;
    order.resize(std::min<std::size_t>(port.transmit, order.size()));
    owners.transmit = std::move(order);
    return owners;
}

void QueuePlan::remove(const QueueOwners& owners) {
    for (const std::uint16_t worker : owners.receive) {
        --workers_[worker].queues;
    }
    --workers_[owners.transmit.front()].first_queues;
}

} // namespace meshtree::dataplane
