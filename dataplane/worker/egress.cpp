#include "worker/egress.hpp"

#include <algorithm>
#include <array>

#include <rte_mbuf.h>

#include "features/egress_filter.hpp"
#include "features/flood_tag.hpp"
#include "features/tagging.hpp"
#include "runtime/mbuf.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {
namespace {

/// A protocol frame that has waited this long is stale, and its port is not merely busy.
constexpr std::chrono::milliseconds protocol_patience{20};

/// Fewer frames wait for the end of the round, since each call of a driver costs as much as several frames.
constexpr std::size_t worth_sending = burst_size;
/// Super-frames do not wait, as each holds many buffers.
constexpr std::uint32_t bytes_worth_sending = burst_size / 2 * standard_frame_size;

std::uint64_t bytes_of(std::span<rte_mbuf* const> frames) {
    std::uint64_t bytes = 0;
    for (const rte_mbuf* frame : frames) {
        bytes += frame->pkt_len;
    }
    return bytes;
}

} // namespace

Egress::Backlog::~Backlog() {
    rte_pktmbuf_free_bulk(frames.data(), frames.size());
}

Egress::Egress(QueueMap& queue_map, std::uint16_t worker, Stats& stats, const LivePorts& live)
    : queue_map_{queue_map}, worker_{worker}, tx_buffers_(max_ports), tx_ports_(max_ports),
      bell_{queue_map.worker_bells[worker]}, live_{live}, stats_{stats},
      patience_{to_ticks(protocol_patience)} {
    unsent_.frames.reserve(burst_size);
}

void Egress::remap() {
    to_serve_ = PortSet::first(queue_map_.width());
    largest_frame_for_all_ = std::numeric_limits<std::uint32_t>::max();
    super_frames_ = false;
    for (const PortId id : to_serve_) {
        const PortQueues* port = queue_map_.find(id);
        TxPort& tx_port = tx_ports_[index(id)];
        if (tx_port.serial != (port != nullptr ? port->serial : 0)) {
            std::destroy_at(&tx_port);
            std::construct_at(&tx_port);
            blocked_.remove(id);
            stats_[index(id)].clear();
        }
        if (port != nullptr) {
            attach(tx_port, *port);
            largest_frame_for_all_ = std::min(largest_frame_for_all_, tx_port.largest_frame);
            super_frames_ |= port->port.receives_super_frames();
        }
    }
}

void Egress::attach(TxPort& tx_port, const PortQueues& port) {
    tx_port.port = port.way;
    if (std::exchange(tx_port.serial, port.serial) == port.serial) {
        return;
    }
    const TxQueue& txq = port.tx_queues[worker_];
    tx_port.itself = &port.port;
    tx_port.queue = txq.queue;
    tx_port.largest_frame = port.port.largest_frame();
    tx_port.to_owner = txq.tx_ring.get();
    tx_port.owner_bell = &queue_map_.worker_bells[txq.owner];
    if (port.protocol_worker() == worker_) {
        tx_port.protocol_frames = port.protocol_frames.get();
        if (port.data_frames) {
            tx_port.tx_rings.push_back(port.data_frames.get());
        }
    }
    for (const TxQueue& other : port.tx_queues) {
        if (other.tx_ring && other.owner == worker_) {
            tx_port.tx_rings.push_back(other.tx_ring.get());
        }
    }
}

void Egress::filter_and_share(rte_mbuf* frame, PortSet ports, const CompiledView& view) {
    const auto [untagged, refusing] = filter_egress(view, first_segment(frame), ports);
    for (const PortId port : refusing) {
        stats_[index(port)][DropReason::vlan_egress] += 1;
    }
    const PortSet unchanged = ports - untagged - refusing;
    if (untagged.empty()) {
        return share(frame, unchanged);
    }
    if (!unchanged.empty()) {
        rte_pktmbuf_refcnt_update(frame, 1); // So retag() makes a copy.
        share(frame, unchanged);
    }
    if (rte_mbuf* const bare = retag(frame, Tagging::strip, 0)) {
        return share(bare, untagged);
    }
    for (const PortId port : untagged) {
        stats_[index(port)][DropReason::no_buffer] += 1;
    }
}

void Egress::send(std::span<rte_mbuf* const> frames, PortSet ports) {
    const auto more = static_cast<std::int16_t>(ports.size() - 1);
    std::uint32_t bytes = 0;
    for (rte_mbuf* frame : frames) {
        bytes += frame->pkt_len;
        frame->nb_segs == 1 ? void(rte_mbuf_refcnt_update(frame, more))
                            : rte_pktmbuf_refcnt_update(frame, more);
    }
    for (const PortId port : ports) {
        tx_buffers_[index(port)].add(frames, bytes);
    }
}

void Egress::share(rte_mbuf* frame, PortSet ports) {
    const std::uint32_t bytes = frame->pkt_len;
    if (bytes > standard_frame_size) {
        const std::uint32_t length = length_on_wire(frame);
        for (const PortId port : ports) {
            if (length > tx_ports_[index(port)].largest_frame) {
                stats_[index(port)][DropReason::too_long] += 1;
                ports.remove(port);
            }
        }
    }
    if (ports.empty()) {
        rte_pktmbuf_free(frame);
        return;
    }
    if (header_of(frame).marked()) {
        marked_ = marked_ | ports;
    }
    if (ports.size() > 1) {
        rte_pktmbuf_refcnt_update(frame, static_cast<std::int16_t>(ports.size() - 1));
    }
    for (const PortId port : ports) {
        tx_buffers_[index(port)].add(frame, bytes);
    }
}

void Egress::make_room(const CompiledView& view) {
    serve_others();
    flush_buffers(view, worth_sending);
}

bool Egress::flush(const CompiledView& view) {
    const bool served = serve_others();
    flush_buffers(view, 1);
    return served;
}

bool Egress::serve_others() {
    if (bell_.answer()) {
        to_serve_ = PortSet::first(queue_map_.width());
    }
    bool served = false;
    for (const PortId port : to_serve_) {
        const bool protocol = send_protocol_frames(port);
        const bool data = drain_tx_rings(port);
        to_serve_.set(port, protocol || data || blocked_.contains(port));
        served |= protocol || data;
    }
    return served;
}

void Egress::flush_buffers(const CompiledView& view, std::size_t least_frames) {
    for (std::size_t port = 0; TxBuffer & tx_buffer : std::span{tx_buffers_}.first(queue_map_.width())) {
        if (tx_buffer.frames().size() >= least_frames || tx_buffer.bytes() >= bytes_worth_sending) {
            flush_buffer(view, port_at(port));
        }
        ++port;
    }
}

void Egress::flush_buffer(const CompiledView& view, PortId port) {
    TxBuffer& tx_buffer = tx_buffers_[index(port)];
    const TxPort& tx_port = tx_ports_[index(port)];
    if ((marked_ | view.flood_tagging.every_frame).contains(port)) [[unlikely]] {
        marked_.remove(port);
        if (view.flood_tagging.ports.contains(port)) {
            FloodTagger{view.flood_tagging, port, tx_port.itself->largest_known_frame()}.tag(
                tx_buffer, tx_port.largest_frame, stats_[index(port)]);
        }
    }
    super_frames_ ? hand_over_in_segments(port, tx_buffer) : hand_over(port, tx_buffer);
}

inline void Egress::hand_over(PortId port, TxBuffer& buffer) {
    const TxPort& tx_port = tx_ports_[index(port)];
    if (FrameRing* tx_ring = tx_port.to_owner) {
        drop(port, DropReason::tx_ring_full, buffer.frames().subspan(tx_ring->push(buffer.frames())));
        tx_port.owner_bell->ring();
    } else {
        transmit_data(port, buffer.frames(), buffer.bytes());
    }
    buffer.clear();
}

/// Only the super-frames that the port does not take.
void Egress::hand_over_in_segments(PortId port, TxBuffer& buffer) {
    const auto passes = [&itself = *tx_ports_[index(port)].itself](const rte_mbuf* frame) {
        if (!is_super_frame(frame)) {
            return true;
        }
        const std::optional<Offload> offload = describe_super_frame(frame);
        return offload && itself.takes_super_frame(*offload);
    };
    if (std::ranges::all_of(buffer.frames(), passes)) {
        return hand_over(port, buffer);
    }
    for (rte_mbuf* frame : buffer.frames()) {
        passes(frame) ? segments_.add(frame, frame->pkt_len) : segment(port, frame);
        if (segments_.frames().size() >= burst_size) {
            hand_over(port, segments_);
        }
    }
    hand_over(port, segments_);
    buffer.clear();
}

void Egress::segment(PortId port, rte_mbuf* super_frame) {
    rte_mempool* const pool = super_frame->pool;
    stats_[index(port)][DropReason::too_long] += segmenter_.load(super_frame) ? 0 : 1;
    rte_pktmbuf_free(super_frame);
    while (!segmenter_.done()) {
        const auto [headers, payload] = segmenter_.next();
        rte_mbuf* const frame = rte_pktmbuf_alloc(pool);
        if (frame != nullptr && append(frame, headers) && append(frame, payload)) {
            segments_.add(frame, frame->pkt_len);
        } else {
            stats_[index(port)][DropReason::no_buffer] += 1;
            rte_pktmbuf_free(frame);
        }
        if (segments_.frames().size() >= burst_size) {
            hand_over(port, segments_);
        }
    }
}

bool Egress::send_protocol_frames(PortId port) {
    TxPort& tx_port = tx_ports_[index(port)];
    std::vector<rte_mbuf*>& frames = tx_port.backlog.frames;
    if (frames.empty()) {
        if (tx_port.protocol_frames == nullptr || tx_port.protocol_frames->empty()) {
            return false;
        }
        frames.resize(burst_size);
        frames.resize(tx_port.protocol_frames->pop(frames).size());
        tx_port.backlog.since = ticks_now();
    }
    std::span<rte_mbuf*> refused = transmit(port, frames, bytes_of(frames));

    if (!refused.empty() && ticks_now() - tx_port.backlog.since > patience_) {
        drop(port, DropReason::protocol_tx_failed, std::exchange(refused, {}));
    }
    const bool progress = refused.size() < frames.size();
    frames.erase(frames.begin(), frames.end() - std::ssize(refused));
    blocked_.set(port, !frames.empty());
    return progress;
}

bool Egress::drain_tx_rings(PortId port) {
    bool any = false;
    for (FrameRing* tx_ring : tx_ports_[index(port)].tx_rings) {
        // Take all that one round of the other worker's can have left, or the ring would fill up.
        std::array<rte_mbuf*, tx_ring_size> room;
        if (const auto frames = tx_ring->pop(room); !frames.empty()) {
            transmit_data(port, frames, bytes_of(frames));
            any = true;
        }
    }
    return any;
}

void Egress::transmit_data(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes) {
    const std::span<rte_mbuf*> refused = blocked_.contains(port) ? frames : transmit(port, frames, bytes);
    if (refused.empty() || live_.get().contains(port)) [[likely]] {
        return drop(port, DropReason::tx_queue_full, refused);
    }
    std::size_t kept = 0;
    if (unsent_.frames.empty()) {
        kept = std::min<std::size_t>(refused.size(), burst_size);
        unsent_.port = port;
        unsent_.frames.assign(refused.data(), refused.data() + kept);
    }
    drop(port, DropReason::link_lost, refused.subspan(kept));
}

/// Returns the frames that were refused.
std::span<rte_mbuf*> Egress::transmit(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes) {
    const TxPort& tx_port = tx_ports_[index(port)];
    std::span<rte_mbuf*> rest = frames;
    // Some drivers take only so many in one call.
    for (std::uint16_t taken = 1; taken > 0 && !rest.empty(); rest = rest.subspan(taken)) {
        taken = tx_port.port->transmit(tx_port.queue, rest);
    }
    stats_[index(port)].tx_frames += frames.size() - rest.size();
    stats_[index(port)].tx_bytes += bytes - bytes_of(rest);
    return rest;
}

void Egress::drop(PortId port, DropReason reason, std::span<rte_mbuf*> frames) {
    if (!frames.empty()) {
        stats_[index(port)][reason] += frames.size();
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
    }
}

} // namespace meshtree::dataplane
