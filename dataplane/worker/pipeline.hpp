// One worker's part in a protocol's forwarding: from a received burst to the TX buffers. The worker calls it
// once a burst, never for a frame.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include <rte_mbuf.h>

#include "fdb/compiled_view.hpp"
#include "features/flood_tag.hpp"
#include "features/flow_hash.hpp"
#include "features/ingress_filter.hpp"
#include "features/punt_queue.hpp"
#include "features/rewrite.hpp"
#include "meshtree/ethernet.hpp"
#include "runtime/mbuf.hpp"
#include "runtime/simd.hpp"
#include "worker/egress.hpp"

namespace meshtree::dataplane {

class Pipeline {
public:
    /// The worker's.
    struct Parts {
        Egress& egress;
        PuntQueue& punt;
        Stats& stats;
        Simd simd;
        std::uint64_t flow_seed;
        std::uint16_t worker; ///< From 0.
    };

    /// Valid for one call.
    struct Snapshot {
        const CompiledView& view; ///< As the protocol's Forwarding::compile() made it.
        PortSet up;
    };

    static constexpr std::size_t least_room = burst_size / 2;

    Pipeline(const Parts& parts, PuntFilter punt_filter) : parts_{parts}, punt_filter_{punt_filter} {}
    Pipeline(const Pipeline&) = delete;
    Pipeline& operator=(const Pipeline&) = delete;
    virtual ~Pipeline() = default;

    /// For the next frames to be received into. It is at least `least_room`.
    virtual std::span<rte_mbuf*> room() = 0;
    /// Forwards the first `size` frames of room(), at least one, now or in a later call. Frames to one port
    /// stay in order. It calls Egress::make_room() after each burst that it has forwarded.
    virtual void take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) = 0;
    /// Every queue has been polled. Forwards the frames that were waiting for more to make up a burst.
    virtual void end_round(const Snapshot& /*snapshot*/) {}
    /// Forwards all that is being held back, and returns whether there was anything.
    virtual bool drain(const Snapshot& /*snapshot*/) { return false; }
    /// Takes the frames that `lost` has refused, and finds another way for those that have one. The TX
    /// buffers are empty.
    virtual void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot);
    /// Whether the table lacks it, so that unicast to it may be flooded.
    virtual bool is_unknown(HostKey host) const = 0;

protected:
    /// The per-frame path. `process` is the protocol's function from a FrameContext to a Verdict.
    template <typename Process>
    void forward_one(rte_mbuf* frame, RxQueue& rxq, const Snapshot& snapshot, Process process) {
        const CompiledView& view = snapshot.view;
        if (view.filtered_ports.contains(rxq.id)) {
            if (const std::optional<DropReason> reason = filter_ingress(view, rxq.id, punt_filter_, frame)) {
                return drop(frame, rxq.id, *reason);
            }
        }
        if (has_flood_tag(header_of(frame)) && view.flood_tagging.ports.contains(rxq.id)) {
            frame = strip_flood_tag(frame);
            if (frame == nullptr) {
                return drop(frame, rxq.id, DropReason::no_buffer);
            }
        }
        const FrameContext context{rxq.id, first_segment(frame), frame->pkt_len, view, snapshot.up};
        if (const std::optional<Verdict> screened = screen(context, punt_filter_)) [[unlikely]] {
            return punt_or_send(frame, rxq, *screened, view);
        }
        const Verdict verdict = process(context);
        verdict.punts() ? punt_or_send(frame, rxq, verdict, view) : send(frame, rxq.id, verdict, view);
    }

    /// Carries out a verdict that leaves nothing to the control core.
    void send(rte_mbuf* frame, PortId ingress, const Verdict& verdict, const CompiledView& view) {
        if (verdict.action == Verdict::Action::drop) {
            return drop(frame, ingress, verdict.reason);
        }
        PortStats& stats = parts_.stats[index(ingress)];
        stats.flooded += verdict.action == Verdict::Action::forward ? 0 : 1;
        rte_mbuf* other = nullptr;
        if (!verdict.rewritten.empty()) {
            other = rewrite(frame, verdict);
            other != nullptr ? parts_.egress.send(other, verdict.rewritten, view)
                             : stats[DropReason::no_buffer] += 1;
        }
        if (other != frame) {
            parts_.egress.send(frame, verdict.unchanged, view);
        }
    }

    void drop(rte_mbuf* frame, PortId port, DropReason reason);
    /// Storm control, for a frame that is about to be flooded.
    static bool admits_flood(const CompiledView& view, PortId ingress) {
        return !view.metered_ports.contains(ingress) || meter_flood(view, ingress);
    }
    std::uint32_t flow_of(const rte_mbuf* frame) const {
        return flow_hash(first_segment(frame), parts_.flow_seed);
    }
    void count_received(PortId port, std::size_t frames, std::uint32_t bytes) const {
        parts_.stats[index(port)].rx_frames += frames;
        parts_.stats[index(port)].rx_bytes += bytes;
    }

    Parts parts_;

private:
    void punt_or_send(rte_mbuf* frame, RxQueue& rxq, const Verdict& verdict, const CompiledView& view);

    PuntFilter punt_filter_;
};

} // namespace meshtree::dataplane
