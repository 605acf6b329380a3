#include "features/egress_filter.hpp"

#include "features/tagging.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {

std::optional<DropReason> filter_egress(const PortVlans& vlans, rte_mbuf*& frame) {
    const Tagging change = on_leaving(vlans, first_segment(frame));
    if (change == Tagging::refuse) {
        return DropReason::vlan_egress;
    }
    frame = change == Tagging::keep ? frame : retag(frame, change, vlans.native);
    return frame == nullptr ? std::optional{DropReason::no_buffer} : std::nullopt;
}

[[gnu::flatten]] void filter_egress(const PortVlans& vlans, TxBuffer& buffer, PortStats& stats) {
    const std::span<rte_mbuf*> frames = buffer.frames();
    buffer.clear(); // It is filled again behind the loop.
    for (rte_mbuf* frame : frames) {
        if (const std::optional<DropReason> reason = filter_egress(vlans, frame)) {
            stats[*reason] += 1;
            rte_pktmbuf_free(frame);
        } else {
            buffer.add(frame, frame->pkt_len);
        }
    }
}

} // namespace meshtree::dataplane
