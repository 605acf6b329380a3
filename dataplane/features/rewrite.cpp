#include "features/rewrite.hpp"

#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {
namespace {

rte_mbuf* copy_of(const rte_mbuf* frame) {
    return rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
}

rte_mbuf* toggle_mark(rte_mbuf* frame, bool in_place) {
    rte_mbuf* other = in_place && writable(frame) ? frame : copy_of(frame);
    if (other != nullptr) {
        *rte_pktmbuf_mtod_offset(other, std::uint8_t*, Mac::size) ^= Header::group_bit;
    }
    return other;
}

rte_mbuf* push_header(rte_mbuf* frame, bool in_place, const Verdict& verdict) {
    rte_mbuf* other = frame;
    if (!writable(frame) || rte_pktmbuf_headroom(frame) < ethernet_header_size) {
        other = copy_of(frame);
    } else if (!in_place) {
        other = rte_pktmbuf_clone(frame, frame->pool);
    }
    if (other != nullptr) {
        OuterHeader{verdict.outer_source}.write(rte_pktmbuf_mtod(other, std::uint8_t*),
                                                verdict.outer_destination.bits());
        rte_pktmbuf_prepend(other, ethernet_header_size);
    }
    return other;
}

rte_mbuf* pop_header(rte_mbuf* frame, bool in_place) {
    rte_mbuf* other =
        in_place && rte_mbuf_refcnt_read(frame) == 1 ? frame : rte_pktmbuf_clone(frame, frame->pool);
    if (other != nullptr) {
        rte_pktmbuf_adj(other, ethernet_header_size);
    }
    return other;
}

} // namespace

rte_mbuf* rewrite(rte_mbuf* frame, const Verdict& verdict) {
    const bool in_place = verdict.unchanged.empty();
    if (verdict.rewrite == Verdict::Rewrite::toggle_mark) {
        return toggle_mark(frame, in_place);
    }
    return verdict.rewrite == Verdict::Rewrite::push_header ? push_header(frame, in_place, verdict)
                                                            : pop_header(frame, in_place);
}

} // namespace meshtree::dataplane
