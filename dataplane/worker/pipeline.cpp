#include "worker/pipeline.hpp"

namespace meshtree::dataplane {

void Pipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& /*snapshot*/) {
    for (rte_mbuf* frame : frames) {
        drop(frame, lost, DropReason::link_lost);
    }
}

void Pipeline::punt_or_send(rte_mbuf* frame, RxQueue& rxq, const Verdict& verdict, const CompiledView& view) {
    if (verdict.action == Verdict::Action::protocol) {
        return parts_.punt.protocol_frame(rxq, frame);
    }
    if (verdict.action == Verdict::Action::punt || verdict.action == Verdict::Action::search) {
        return parts_.punt.data_frame(rxq, frame);
    }
    if (verdict.copy_to_control) {
        rte_mbuf* copy = rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
        copy != nullptr ? parts_.punt.data_frame(rxq, copy) : drop(copy, rxq.id, DropReason::no_buffer);
    }
    send(frame, rxq.id, verdict, view);
}

void Pipeline::drop(rte_mbuf* frame, PortId port, DropReason reason) {
    parts_.stats[index(port)][reason] += 1;
    rte_pktmbuf_free(frame);
}

} // namespace meshtree::dataplane
