#include "worker/hold_queue.hpp"

#include <algorithm>

#include <rte_mbuf.h>

#include "ports/offload/super_frame.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {

HoldQueue::HoldQueue(const QueueMap& queue_map, const Pipeline& pipeline, Stats& stats, std::size_t bytes)
    : queue_map_{queue_map}, pipeline_{pipeline}, stats_{stats}, pages_{bytes, any_node, Pages::Kind::lazy} {}

void HoldQueue::keep(const Hold& hold) {
    open_ |= std::exchange(hold_, hold) != hold;
}

std::size_t HoldQueue::enter(Instant now, const RxQueue& rxq, std::span<rte_mbuf*> frames,
                             const CompiledView& view) {
    const PortQueues* port = queue_map_.find(rxq.id);
    const bool removed =
        port == nullptr || rxq.queue >= port->rx_queues.size() || port->rx_queues[rxq.queue].get() != &rxq;
    if (removed || !hold_.ports.contains(rxq.id) || (empty() && now >= hold_.caught_up())) {
        return frames.size();
    }
    PortStats& stats = stats_[index(rxq.id)];
    std::size_t left = 0;
    for (rte_mbuf* frame : frames) {
        const Metadata metadata{now,       frame->pool, port->serial, frame->pkt_len, segment_size_of(frame),
                                rxq.queue, rxq.id};
        if (!must_wait(frame, rxq.id, view)) {
            frames[left++] = frame;
        } else if (back_ - front_ + sizeof metadata + metadata.size > pages_.size()) {
            stats.hold_overflows += 1;
            frames[left++] = frame;
        } else {
            stats.held_frames += 1;
            push(&metadata, sizeof metadata);
            for (const rte_mbuf* segment = frame; segment != nullptr; segment = segment->next) {
                push(rte_pktmbuf_mtod(segment, const void*), segment->data_len);
            }
            rte_pktmbuf_free(frame);
        }
    }
    return left;
}

HoldQueue::Batch HoldQueue::leave(Instant now, std::span<rte_mbuf*> room) {
    Batch batch;
    while (!empty() && batch.size < room.size()) {
        const Metadata metadata = front_metadata();
        RxQueue* rxq = rxq_of(metadata);
        if ((now < hold_.due(metadata.came) && !crowded()) || (batch.size > 0 && rxq != batch.rxq)) {
            break;
        }
        if (rxq != nullptr) {
            PortStats& stats = stats_[index(metadata.port)];
            stats.hold_overflows += now < hold_.ends ? 1 : 0;
            if (rte_mbuf* frame = front_frame(metadata)) {
                batch.rxq = rxq;
                room[batch.size++] = frame;
            } else {
                stats.rx_frames += 1;
                stats.rx_bytes += metadata.size;
                stats[DropReason::no_buffer] += 1;
            }
        }
        front_ += sizeof metadata + metadata.size;
    }
    if (empty()) {
        front_ = back_ = 0;
        open_ = now < hold_.caught_up();
    }
    return batch;
}

bool HoldQueue::must_wait(const rte_mbuf* frame, PortId port, const CompiledView& view) const {
    const Header header = header_of(frame);
    const Mac destination = header.destination_address().mac();
    if (!header.fits(frame->data_len) || is_protocol_frame(PuntFilter::mesh, destination, header.type())) {
        return false;
    }
    // The port's policy has yet to give it a tag.
    const bool native = view.vlan_ports.contains(port) && header.destination().vlan() == 0;
    const HostKey host =
        native ? HostKey{destination, view.vlans[index(port)]->native} : header.destination();
    return hold_.unicast_waits || destination.is_group() || pipeline_.is_unknown(host);
}

/// Null if the port has been removed since.
RxQueue* HoldQueue::rxq_of(const Metadata& metadata) const {
    const PortQueues* port = queue_map_.find(metadata.port);
    return port != nullptr && port->serial == metadata.port_serial ? port->rx_queues[metadata.queue].get()
                                                                   : nullptr;
}

HoldQueue::Metadata HoldQueue::front_metadata() const {
    std::array<std::uint8_t, sizeof(Metadata)> bytes{};
    const auto [first, second] = pieces(front_, bytes.size());
    std::ranges::copy(second, std::ranges::copy(first, bytes.begin()).out);
    return std::bit_cast<Metadata>(bytes);
}

/// Null if there is no buffer for it.
rte_mbuf* HoldQueue::front_frame(const Metadata& metadata) const {
    rte_mbuf* frame = rte_pktmbuf_alloc(metadata.pool);
    const auto [first, second] = pieces(front_ + sizeof metadata, metadata.size);
    if (frame != nullptr && append(frame, first) && append(frame, second)) {
        set_segment_size(frame, metadata.segment_size);
        return frame;
    }
    rte_pktmbuf_free(frame);
    return nullptr;
}

void HoldQueue::push(const void* bytes, std::size_t size) {
    const auto* from = static_cast<const std::uint8_t*>(bytes);
    const auto [first, second] = pieces(back_, size);
    std::copy_n(from, first.size(), first.begin());
    std::copy_n(from + first.size(), second.size(), second.begin());
    back_ += size;
}

std::array<std::span<std::uint8_t>, 2> HoldQueue::pieces(std::size_t position, std::size_t size) const {
    const std::span all{pages_.as<std::uint8_t>(), pages_.size()};
    const std::size_t start = position % all.size();
    const std::size_t first = std::min(size, all.size() - start);
    return {all.subspan(start, first), all.first(size - first)};
}

} // namespace meshtree::dataplane
