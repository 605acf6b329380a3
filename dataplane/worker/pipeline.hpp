// One worker's part in a protocol's forwarding: from a received burst to the TX buffers. The worker calls it
// once a burst, never for a frame.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include <rte_mbuf.h>

#include "fdb/compiled_view.hpp"
#include "features/filters.hpp"
#include "features/punt_queue.hpp"
#include "meshtree/ethernet.hpp"
#include "runtime/header.hpp"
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

    Pipeline(const Parts& parts, Listens listens) : parts_{parts}, listens_{listens} {}
    Pipeline(const Pipeline&) = delete;
    Pipeline& operator=(const Pipeline&) = delete;
    virtual ~Pipeline() = default;

    /// For the next burst to be received into.
    virtual std::span<rte_mbuf*> room() = 0;
    /// take(), for as many of the frames as the port's policy lets in.
    void admit(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) {
        if (snapshot.view.filtered_ports.contains(rxq.id)) {
            size = police_arrivals(snapshot.view, rxq.id, listens_, room().first(size),
                                   parts_.stats[index(rxq.id)]);
        }
        if (size > 0) {
            take(rxq, size, snapshot);
        }
    }
    /// Forwards the first `size` frames of room(), now or in the next call. Frames to one port stay in order.
    /// It counts them as received, and calls Egress::make_room() after each burst that it has forwarded.
    virtual void take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) = 0;
    /// Forwards a burst that is being held back, and returns whether there was one.
    virtual bool drain(const Snapshot& /*snapshot*/) { return false; }
    /// Takes the frames that `lost` has refused, and finds another way for those that have one. The TX
    /// buffers are empty.
    virtual void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot);
    /// Whether the table lacks it, so that unicast to it may be flooded.
    virtual bool is_unknown(HostKey host) const = 0;

protected:
    /// Takes what no protocol forwards: protocol frames, runts, link-local frames and those with no source.
    /// Of any other frame it returns the header.
    std::optional<Header> screen(rte_mbuf* frame, RxQueue& rxq);
    void drop(rte_mbuf* frame, PortId port, DropReason reason);
    /// Storm control, for a frame that is about to be flooded. Takes the frame if it is one too many.
    bool quells(rte_mbuf* frame, PortId ingress, const CompiledView& view) {
        const bool excess = view.metered_ports.contains(ingress) && !police_flood(view, ingress);
        if (excess) {
            drop(frame, ingress, DropReason::storm_limit);
        }
        return excess;
    }
    std::uint32_t flow_of(const rte_mbuf* frame) const;

    Parts parts_;

private:
    Listens listens_;
};

inline std::span<const std::uint8_t> first_segment(const rte_mbuf* frame) {
    return {rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len};
}

/// A port within this process may deliver a frame that somebody else holds too.
inline bool writable(const rte_mbuf* frame) {
    return RTE_MBUF_DIRECT(frame) && rte_mbuf_refcnt_read(frame) == 1;
}

} // namespace meshtree::dataplane
