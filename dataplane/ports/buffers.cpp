#include "ports/buffers.hpp"

#include <rte_eal.h>

#include "ports/ethdev_port.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {
namespace {

/// For each worker: enough for every kernel interface that a switch can have, or for 20 devices more.
constexpr unsigned room_to_grow = 56 * 1024;
constexpr unsigned protocol_room_to_grow = 30 * 1024;

/// Beyond the queues of an ethdev.
struct Demand {
    unsigned protocol_frames; ///< That may wait in each direction. A kernel interface has a socket for them.
    unsigned super_frames;    ///< In a burst.
};

Demand demand_of(const Buffers::User& port) {
    if (port.spec.is_interface()) {
        return {0, port.device != nullptr ? vhost_burst_size : super_frames_in_a_burst};
    }
    return port.device != nullptr ? Demand{} : Demand{protocol_ring_size, vhost_burst_size};
}

/// What a TX ring of an ethdev can hold. `chain` is that of a jumbo frame.
unsigned tx_ring_buffers(const Buffers::User& port, unsigned chain) {
    const unsigned longest = demand_of(port).super_frames > 0 ? buffers_in_a_super_frame : chain;
    return EthdevPort::ring_size * std::min(port.device->quirks().buffers_per_descriptor, longest);
}

} // namespace

Buffers::Buffers(PortNeeds needs, std::uint16_t workers, bool for_dma)
    : needs_{needs}, workers_{workers}, for_dma_{for_dma || rte_eal_has_hugepages() != 0} {}

Buffers::Key Buffers::key_of(const User& port) const {
    if (port.device == nullptr) {
        return {port.node, false, {}};
    }
    const Device& device = *port.device;
    // A device that cannot send a chain has it copied into one of its own buffers.
    const bool large =
        !Pool::fits_one_buffer(needs_.frame_size()) && !(device.scatters() && device.gathers());
    if (port.spec.name.starts_with("net_af_xdp")) {
        return {port.node, large,
                "net_af_xdp"}; // It gives the kernel the memory that its pool has at the start.
    }
    return {port.node, large, device.quirks().fixed_pool ? port.spec.name : ""};
}

void Buffers::provide(std::span<const User> ports, int protocol_node) {
    // A frame may wait on its way out of any port, whichever pool it came from. A device's queues count
    // buffers, and ours count frames.
    unsigned buffers_in_transit = (workers_ + 1) * (pool_cache_size * 3 / 2);
    unsigned frames_in_transit = workers_ * 4 * burst_size;
    unsigned protocol_mbufs = burst_size;
    const unsigned control_data = needs_.control_data ? control_data_ring_size : 0;
    const unsigned mbufs_per_frame = needs_.encapsulation > 0 ? 2 : 1; // A flood has one for each form.
    const auto chain = [&](const Key& key) { return key.large ? 1 : Pool::buffers_for(needs_.frame_size()); };
    std::map<Key, unsigned> receiving;
    unsigned super_frames = 0; // In a burst.
    for (const User& port : ports) {
        const Key key = key_of(port);
        frames_in_transit += workers_ * 2 * burst_size;
        const Demand demand = demand_of(port);
        super_frames = std::max(super_frames, demand.super_frames);
        if (port.device == nullptr) {
            receiving[key] += (burst_size + workers_ * control_data + demand.protocol_frames) * chain(key);
            protocol_mbufs += demand.protocol_frames;
            continue;
        }
        const unsigned receivers =
            port.device->receive_queues(workers_) + (port.device->may_steer(workers_) ? 1 : 0);
        const unsigned senders = port.device->transmit_queues(workers_);
        receiving[key] +=
            receivers * (EthdevPort::ring_size + (protocol_ring_size + control_data) * chain(key));
        buffers_in_transit += senders * tx_ring_buffers(port, chain(key)) * mbufs_per_frame;
        frames_in_transit += control_data + (workers_ - senders) * tx_ring_size;
        // A NIC frees what it has sent only when its ring comes round.
        protocol_mbufs += protocol_ring_size + (port.spec.uses_dma() ? EthdevPort::ring_size : burst_size);
    }

    // A burst that is held back, the next, and copies. They do not gather in TX buffers.
    buffers_in_transit += workers_ * 3 * super_frames * buffers_in_a_super_frame;

    for (const auto& [key, own] : receiving) {
        const unsigned mbufs = own + buffers_in_transit + frames_in_transit * chain(key);
        const bool grows = key.fixed_for.empty();
        const auto [entry, made] = pools_.try_emplace(key, mbufs, pool_cache_size, key.node, for_dma_,
                                                      key.large ? needs_.frame_size() : 0,
                                                      grows ? room_to_grow * workers_ * chain(key) : 0);
        if (made) {
            list(entry->second);
        } else if (grows) {
            entry->second.grow_to(mbufs);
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
