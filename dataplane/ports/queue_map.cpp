#include "ports/queue_map.hpp"

#include <algorithm>
#include <array>
#include <thread>
#include <utility>

#include <rte_mbuf.h>

namespace meshtree::dataplane {

FrameRing::~FrameRing() {
    std::array<rte_mbuf*, burst_size> room{};
    while (!empty()) {
        rte_pktmbuf_free_bulk(room.data(), pop(room).size());
    }
}

QueueMap::QueueMap(std::span<const PlacedPort> placed, std::span<const int> worker_nodes,
                   std::size_t max_hosts, Doorbell& control)
    : worker_bells(worker_nodes.size()), control_bell{control},
      // Hosts can appear at line rate, faster than they are learned, and may then be silent for long.
      host_ring_size_{static_cast<unsigned>(std::clamp<std::size_t>(max_hosts / 2, 1 << 10, 1 << 19))},
      plan_{worker_nodes}, adopted_(worker_nodes.size()) {
    for (const PortId id : PortSet::first(placed.size())) {
        attach(map_port(id, placed[index(id)]));
    }
}

std::unique_ptr<PortQueues> QueueMap::map_port(PortId id, PlacedPort placed) {
    const auto& [port, node] = placed;
    const std::scoped_lock lock{planning_};
    std::unique_ptr<PortQueues> queues{new PortQueues{
        port, id, ++serials_, plan_.add({port.receive_queues(), port.transmit_queues(), node})}};

    for (std::uint16_t queue = 0; const std::uint16_t worker : queues->owners.receive) {
        queues->rx_queues.emplace_back(new RxQueue{id,
                                                   queue++,
                                                   worker,
                                                   {protocol_ring_size, node},
                                                   {control_data_ring_size, node},
                                                   {host_ring_size_, node},
                                                   {host_ring_size_, node}});
    }
    if (port.protocol_path() == nullptr) {
        queues->protocol_frames = std::make_unique<FrameRing>(protocol_ring_size, node);
        queues->data_frames = std::make_unique<FrameRing>(control_data_ring_size, node);
    }
    const std::vector<std::uint16_t>& senders = queues->owners.transmit;
    for (std::size_t worker = 0; worker < worker_bells.size(); ++worker) {
        const auto own = std::ranges::find(senders, worker);
        const bool has_queue = own != senders.end();
        const auto queue =
            static_cast<std::uint16_t>(has_queue ? own - senders.begin() : worker % senders.size());
        queues->tx_queues.push_back(
            {senders[queue], queue, has_queue ? nullptr : std::make_unique<FrameRing>(tx_ring_size, node)});
    }
    return queues;
}

void QueueMap::unmap_port(std::unique_ptr<PortQueues> port) {
    for (const Generation without_it = generation(); !adopted_by_all(without_it);) {
        std::this_thread::sleep_for(std::chrono::microseconds{200});
    }
    const std::scoped_lock lock{planning_};
    plan_.remove(port->owners);
}

void QueueMap::attach(std::unique_ptr<PortQueues> port) {
    const std::size_t place = index(port->id);
    for (const auto& rxq : port->rx_queues) {
        rx_queues.push_back(rxq.get());
    }
    width_.store(std::max(width(), place + 1));
    current_[place].store(port.get());
    owned_[place] = std::move(port);
    next_generation();
}

std::unique_ptr<PortQueues> QueueMap::detach(PortId id) {
    std::erase_if(rx_queues, [&](const RxQueue* rxq) { return rxq->id == id; });
    current_[index(id)].store(nullptr);
    owned_[index(id)]->way.store(&owned_[index(id)]->port); // In case it is attached again.
    next_generation();
    return std::move(owned_[index(id)]);
}

void QueueMap::divert(PortId id, Port* way) {
    PortQueues& port = *owned_[index(id)];
    port.way.store(way != nullptr ? way : &port.port);
    next_generation();
}

void QueueMap::set_hold(const Hold& hold) {
    std::shared_ptr<Hold> old = std::exchange(owned_hold_, std::make_shared<Hold>(hold));
    hold_.store(owned_hold_.get());
    next_generation();
    retire(std::move(old));
}

bool QueueMap::adopted_by_all(Generation generation) const {
    return std::ranges::all_of(adopted_, [&](const auto& adopted) { return adopted.load() >= generation; });
}

bool QueueMap::caught_up(std::uint64_t request) {
    if (std::exchange(request_, request) != request) {
        next_generation();
        requested_ = generation();
    }
    return std::ranges::all_of(caught_up_, [&](const auto& worker) { return worker.load() >= requested_; });
}

void QueueMap::reclaim() {
    if (!retired_.empty() && adopted_by_all(retired_.front().first)) {
        retired_.pop_front();
    }
}

void QueueMap::next_generation() {
    ++generation_;
    for (Doorbell& bell : worker_bells) {
        bell.ring();
    }
}

} // namespace meshtree::dataplane
