#include "worker/egress.hpp"

#include <algorithm>
#include <array>

#include <rte_mbuf.h>

#include "features/filters.hpp"

namespace meshtree::dataplane {
namespace {

/// A protocol frame that has waited this long is stale, and its port is not merely busy.
constexpr std::chrono::milliseconds protocol_patience{20};

/// Fewer frames wait for the end of the round, since each call of a driver costs as much as several frames.
constexpr std::size_t worth_sending = 32;
static_assert(worth_sending <= burst_size);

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

Egress::Egress(Wiring& wiring, std::uint16_t worker, Tally& tally, const LivePorts& live,
               const PublishedView::Reader& view)
    : wiring_{wiring}, worker_{worker}, outboxes_(max_ports), lanes_(max_ports),
      bell_{wiring.worker_bells[worker]}, live_{live}, view_{view}, tally_{tally},
      patience_{to_ticks(protocol_patience)} {
    stranded_.frames.reserve(burst_size);
}

void Egress::rewire() {
    to_serve_ = PortSet::first(wiring_.width());
    largest_frame_for_all_ = std::numeric_limits<std::uint32_t>::max();
    for (const PortId id : to_serve_) {
        const PortWiring* port = wiring_.find(id);
        Lane& lane = lanes_[index(id)];
        if (lane.serial != (port != nullptr ? port->serial : 0)) {
            std::destroy_at(&lane);
            std::construct_at(&lane);
            blocked_.remove(id);
            tally_[index(id)].clear();
        }
        if (port != nullptr) {
            lay(lane, *port);
            largest_frame_for_all_ = std::min(largest_frame_for_all_, lane.largest_frame);
        }
    }
}

void Egress::lay(Lane& lane, const PortWiring& port) {
    lane.port = port.way;
    if (std::exchange(lane.serial, port.serial) == port.serial) {
        return;
    }
    const Outlet& outlet = port.outlets[worker_];
    lane.queue = outlet.queue;
    lane.largest_frame = port.port.largest_frame();
    lane.to_owner = outlet.handover.get();
    lane.owner_bell = &wiring_.worker_bells[outlet.owner];
    if (port.protocol_worker() == worker_) {
        lane.protocol_frames = port.protocol_frames.get();
        if (port.data_frames) {
            lane.handovers.push_back(port.data_frames.get());
        }
    }
    for (const Outlet& other : port.outlets) {
        if (other.handover && other.owner == worker_) {
            lane.handovers.push_back(other.handover.get());
        }
    }
}

void Egress::send(rte_mbuf* frame, PortSet ports) {
    const std::uint32_t bytes = frame->pkt_len;
    if (bytes > standard_frame_size) {
        for (const PortId port : ports) {
            if (bytes > lanes_[index(port)].largest_frame) {
                tally_[index(port)][Drop::too_long] += 1;
                ports.remove(port);
            }
        }
    }
    if (ports.empty()) {
        rte_pktmbuf_free(frame);
        return;
    }
    if (ports.size() > 1) {
        rte_pktmbuf_refcnt_update(frame, static_cast<std::int16_t>(ports.size() - 1));
    }
    for (const PortId port : ports) {
        outboxes_[index(port)].add(frame, bytes);
    }
}

void Egress::make_room() {
    serve_others();
    empty_outboxes(worth_sending);
}

bool Egress::flush() {
    const bool served = serve_others();
    empty_outboxes(1);
    return served;
}

bool Egress::serve_others() {
    if (bell_.answer()) {
        to_serve_ = PortSet::first(wiring_.width());
    }
    bool served = false;
    for (const PortId port : to_serve_) {
        const bool protocol = send_protocol_frames(port);
        const bool data = send_handed_frames(port);
        to_serve_.set(port, protocol || data || blocked_.contains(port));
        served |= protocol || data;
    }
    return served;
}

void Egress::empty_outboxes(std::size_t least_frames) {
    for (std::size_t port = 0; Outbox & outbox : std::span{outboxes_}.first(wiring_.width())) {
        if (outbox.frames().size() >= least_frames) {
            empty_outbox(port_at(port));
        }
        ++port;
    }
}

void Egress::empty_outbox(PortId port) {
    Outbox& outbox = outboxes_[index(port)];
    const Lane& lane = lanes_[index(port)];
    if (const CompiledView& view = view_.get(); view.vlan_ports.contains(port)) {
        police_departures(view, port, outbox, tally_[index(port)]);
    }
    if (FrameRing* handover = lane.to_owner) {
        drop(port, Drop::handover_full, outbox.frames().subspan(handover->push(outbox.frames())));
        lane.owner_bell->ring();
    } else {
        transmit_data(port, outbox.frames(), outbox.bytes());
    }
    outbox.clear();
}

bool Egress::send_protocol_frames(PortId port) {
    Lane& lane = lanes_[index(port)];
    std::vector<rte_mbuf*>& frames = lane.backlog.frames;
    if (frames.empty()) {
        if (lane.protocol_frames == nullptr || lane.protocol_frames->empty()) {
            return false;
        }
        frames.resize(burst_size);
        frames.resize(lane.protocol_frames->pop(frames).size());
        lane.backlog.since = ticks_now();
    }
    std::span<rte_mbuf*> refused = transmit(port, frames, bytes_of(frames));

    if (!refused.empty() && ticks_now() - lane.backlog.since > patience_) {
        drop(port, Drop::protocol_tx_failed, std::exchange(refused, {}));
    }
    const bool progress = refused.size() < frames.size();
    frames.erase(frames.begin(), frames.end() - std::ssize(refused));
    blocked_.set(port, !frames.empty());
    return progress;
}

bool Egress::send_handed_frames(PortId port) {
    bool any = false;
    for (FrameRing* handover : lanes_[index(port)].handovers) {
        // Take all that one round of the other worker's can have left, or the ring would fill up.
        std::array<rte_mbuf*, handover_ring_size> room;
        if (const auto frames = handover->pop(room); !frames.empty()) {
            transmit_data(port, frames, bytes_of(frames));
            any = true;
        }
    }
    return any;
}

void Egress::transmit_data(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes) {
    const std::span<rte_mbuf*> refused = blocked_.contains(port) ? frames : transmit(port, frames, bytes);
    if (refused.empty() || live_.get().contains(port)) [[likely]] {
        return drop(port, Drop::tx_queue_full, refused);
    }
    std::size_t kept = 0;
    if (stranded_.frames.empty()) {
        kept = std::min<std::size_t>(refused.size(), burst_size);
        stranded_.port = port;
        stranded_.frames.assign(refused.data(), refused.data() + kept);
    }
    drop(port, Drop::link_lost, refused.subspan(kept));
}

/// Returns the frames that were refused.
std::span<rte_mbuf*> Egress::transmit(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes) {
    const Lane& lane = lanes_[index(port)];
    std::span<rte_mbuf*> rest = frames;
    // Some drivers take only so many in one call.
    for (std::uint16_t taken = 1; taken > 0 && !rest.empty(); rest = rest.subspan(taken)) {
        taken = lane.port->transmit(lane.queue, rest);
    }
    tally_[index(port)].tx_frames += frames.size() - rest.size();
    tally_[index(port)].tx_bytes += bytes - bytes_of(rest);
    return rest;
}

void Egress::drop(PortId port, Drop reason, std::span<rte_mbuf*> frames) {
    if (!frames.empty()) {
        tally_[index(port)][reason] += frames.size();
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
    }
}

} // namespace meshtree::dataplane
