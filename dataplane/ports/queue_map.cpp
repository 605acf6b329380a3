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

Wiring::Wiring(std::span<const PlacedPort> placed, std::span<const int> worker_nodes, std::size_t max_hosts,
               Doorbell& control)
    : worker_bells(worker_nodes.size()), control_bell{control},
      // Hosts can appear at line rate, faster than they are learned, and may then be silent for long.
      host_ring_size_{static_cast<unsigned>(std::clamp<std::size_t>(max_hosts / 2, 1 << 10, 1 << 19))},
      plan_{worker_nodes}, adopted_(worker_nodes.size()) {
    for (const PortId id : PortSet::first(placed.size())) {
        attach(wire(id, placed[index(id)]));
    }
}

std::unique_ptr<PortWiring> Wiring::wire(PortId id, PlacedPort placed) {
    const auto& [port, node] = placed;
    const std::scoped_lock lock{planning_};
    std::unique_ptr<PortWiring> wiring{new PortWiring{
        port, id, ++serials_, plan_.add({port.receive_queues(), port.transmit_queues(), node})}};

    for (std::uint16_t queue = 0; const std::uint16_t worker : wiring->owners.receive) {
        wiring->inlets.emplace_back(new Inlet{id,
                                              queue++,
                                              worker,
                                              {protocol_ring_size, node},
                                              {control_data_ring_size, node},
                                              {host_ring_size_, node},
                                              {host_ring_size_, node}});
    }
    if (port.protocol_path() == nullptr) {
        wiring->protocol_frames = std::make_unique<FrameRing>(protocol_ring_size, node);
        wiring->data_frames = std::make_unique<FrameRing>(control_data_ring_size, node);
    }
    const std::vector<std::uint16_t>& senders = wiring->owners.transmit;
    for (std::size_t worker = 0; worker < worker_bells.size(); ++worker) {
        const auto own = std::ranges::find(senders, worker);
        const bool has_queue = own != senders.end();
        const auto queue =
            static_cast<std::uint16_t>(has_queue ? own - senders.begin() : worker % senders.size());
        wiring->outlets.push_back(
            {senders[queue], queue,
             has_queue ? nullptr : std::make_unique<FrameRing>(handover_ring_size, node)});
    }
    return wiring;
}

void Wiring::unwire(std::unique_ptr<PortWiring> port) {
    for (const Edition without_it = edition(); !adopted_by_all(without_it);) {
        std::this_thread::sleep_for(std::chrono::microseconds{200});
    }
    const std::scoped_lock lock{planning_};
    plan_.remove(port->owners);
}

void Wiring::attach(std::unique_ptr<PortWiring> port) {
    const std::size_t place = index(port->id);
    for (const auto& inlet : port->inlets) {
        inlets.push_back(inlet.get());
    }
    width_.store(std::max(width(), place + 1));
    current_[place].store(port.get());
    owned_[place] = std::move(port);
    start_edition();
}

std::unique_ptr<PortWiring> Wiring::detach(PortId id) {
    std::erase_if(inlets, [&](const Inlet* inlet) { return inlet->id == id; });
    current_[index(id)].store(nullptr);
    owned_[index(id)]->way.store(&owned_[index(id)]->port); // In case it is attached again.
    start_edition();
    return std::move(owned_[index(id)]);
}

void Wiring::divert(PortId id, Port* way) {
    PortWiring& port = *owned_[index(id)];
    port.way.store(way != nullptr ? way : &port.port);
    start_edition();
}

void Wiring::set_lull(const Lull& lull) {
    std::shared_ptr<Lull> old = std::exchange(owned_lull_, std::make_shared<Lull>(lull));
    lull_.store(owned_lull_.get());
    start_edition();
    retire(std::move(old));
}

bool Wiring::adopted_by_all(Edition edition) const {
    return std::ranges::all_of(adopted_, [&](const auto& adopted) { return adopted.load() >= edition; });
}

bool Wiring::caught_up(std::uint64_t request) {
    if (std::exchange(request_, request) != request) {
        start_edition();
        requested_ = edition();
    }
    return std::ranges::all_of(caught_up_, [&](const auto& worker) { return worker.load() >= requested_; });
}

void Wiring::reclaim() {
    if (!retired_.empty() && adopted_by_all(retired_.front().first)) {
        retired_.pop_front();
    }
}

void Wiring::start_edition() {
    ++edition_;
    for (Doorbell& bell : worker_bells) {
        bell.ring();
    }
}

} // namespace meshtree::dataplane
