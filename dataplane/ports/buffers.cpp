#include "ports/buffers.hpp"

#include <rte_eal.h>

#include "ports/ethdev_port.hpp"
#include "sizes.hpp"

namespace meshtree::dataplane {
namespace {

/// For each worker: enough for every kernel interface that a switch can have, or for 20 devices more.
constexpr unsigned room_to_grow = 56 * 1024;
constexpr unsigned protocol_room_to_grow = 30 * 1024;

} // namespace

Buffers::Buffers(PortNeeds needs, std::uint16_t workers, bool for_dma)
    : needs_{needs}, workers_{workers}, for_dma_{for_dma || rte_eal_has_hugepages() != 0} {}

Buffers::Key Buffers::key_of(const User& port) {
    // That driver gives the kernel the memory that its pool has at the start.
    return {port.node, port.spec.name.starts_with("net_af_xdp")};
}

void Buffers::provide(std::span<const User> ports, int protocol_node) {
    // A frame may wait in the transmit queue of any port, whichever pool it came from.
    unsigned in_transit = (workers_ + 1) * (pool_cache_size * 3 / 2) + workers_ * 4 * burst_size;
    unsigned protocol_mbufs = burst_size;
    const unsigned control_data = needs_.control_data ? control_data_ring_size : 0;
    const unsigned mbufs_per_frame = needs_.encapsulation > 0 ? 2 : 1; // A flood has one for each form.
    std::map<Key, unsigned> receiving;
    for (const User& port : ports) {
        in_transit += workers_ * 2 * burst_size;
        if (port.device == nullptr) {
            receiving[key_of(port)] += burst_size + control_data;
            continue;
        }
        const unsigned senders = port.device->transmit_queues(workers_);
        receiving[key_of(port)] += port.device->receive_queues(workers_) *
                                   (EthdevPort::ring_size + protocol_ring_size + control_data);
        in_transit += control_data + senders * EthdevPort::ring_size * mbufs_per_frame +
                      (workers_ - senders) * handover_ring_size;
        // A NIC frees what it has sent only when its ring comes round.
        protocol_mbufs += protocol_ring_size + (port.spec.uses_dma() ? EthdevPort::ring_size : burst_size);
    }

    for (const auto& [key, mbufs] : receiving) {
        const auto [node, in_one_piece] = key;
        const auto [entry, made] =
            pools_.try_emplace(key, mbufs + in_transit, pool_cache_size, node, for_dma_, needs_.frame_size(),
                               in_one_piece ? 0 : room_to_grow * workers_);
        if (made) {
            list(entry->second);
        } else if (!in_one_piece) {
            entry->second.grow_to(mbufs + in_transit);
        }
    }
    if (!protocol_pool_) {
        list(protocol_pool_.emplace(protocol_mbufs, 0, protocol_node, for_dma_, 0, protocol_room_to_grow));
    }
    protocol_pool_->grow_to(protocol_mbufs);
}

BufferCounts Buffers::counts() const {
    BufferCounts sum;
    for (const auto* entry = listed_.begin(); entry != listed_.end() && *entry != nullptr; ++entry) {
        const BufferCounts pool = entry->load()->counts();
        sum.total += pool.total;
        sum.free += pool.free;
    }
    return sum;
}

} // namespace meshtree::dataplane
