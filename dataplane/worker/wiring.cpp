#include "worker/wiring.hpp"

#include <algorithm>
#include <array>

#include <rte_mbuf.h>

#include "worker/queue_plan.hpp"

namespace meshtree::dataplane {

FrameRing::~FrameRing() {
    std::array<rte_mbuf*, burst_size> room{};
    while (!empty()) {
        rte_pktmbuf_free_bulk(room.data(), pop(room).size());
    }
}

Wiring::Wiring(std::span<const PlacedPort> placed, std::span<const int> worker_nodes, std::size_t max_hosts,
               Doorbell& control)
    : worker_bells(worker_nodes.size()), control_bell{control} {
    std::vector<PortQueues> queues;
    for (const auto& [port, node] : placed) {
        queues.push_back({port.receive_queues(), port.transmit_queues(), node});
    }
    const std::vector<QueueOwners> plan = plan_queues(queues, worker_nodes);
    // Hosts can appear at line rate, faster than they are learned, and may then be silent for long.
    const auto host_ring_size =
        static_cast<unsigned>(std::clamp<std::size_t>(max_hosts / 2, 1 << 10, 1 << 19));

    for (const PortId id : PortSet::first(placed.size())) {
        const auto& [port, node] = placed[index(id)];
        const QueueOwners& owners = plan[index(id)];
        for (std::uint16_t queue = 0; const std::uint16_t worker : owners.receive) {
            inlets.emplace_back(new Inlet{port,
                                          id,
                                          queue++,
                                          worker,
                                          {protocol_ring_size, node},
                                          {control_data_ring_size, node},
                                          {host_ring_size, node},
                                          {host_ring_size, node}});
        }

        PortWiring& wiring = ports.emplace_back(PortWiring{port, {}, owners.transmit.front()});
        if (port.protocol_path() == nullptr) {
            wiring.protocol_frames = std::make_unique<FrameRing>(protocol_ring_size, node);
            wiring.data_frames = std::make_unique<FrameRing>(control_data_ring_size, node);
        }
        for (std::size_t worker = 0; worker < worker_nodes.size(); ++worker) {
            const auto own = std::ranges::find(owners.transmit, worker);
            const bool has_queue = own != owners.transmit.end();
            const auto queue = static_cast<std::uint16_t>(has_queue ? own - owners.transmit.begin()
                                                                    : worker % owners.transmit.size());
            wiring.outlets.push_back(
                {owners.transmit[queue], queue,
                 has_queue ? nullptr : std::make_unique<FrameRing>(handover_ring_size, node)});
        }
    }
}

} // namespace meshtree::dataplane
