#include "pipelines/mtp/pipeline.hpp"

#include "pipelines/mtp/frame.hpp"

namespace meshtree::dataplane {

[[gnu::flatten]] void MtpPipeline::forward_frame(rte_mbuf* frame, RxQueue& rxq, const Snapshot& snapshot,
                                                 bool source_known) {
    forward_one(frame, rxq, snapshot, [&](const FrameContext& one) {
        return process_mtp(one, Hooks{*this, rxq, snapshot.view}, source_known);
    });
}

void MtpPipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) {
    for (rte_mbuf* frame : frames) {
        const Header header = header_of(frame);
        const bool flooded =
            ((header.destination().bits() | header.source().bits()) & Header::group_bit) != 0;
        if (flooded || !snapshot.view.mesh_ports.contains(lost)) {
            drop(frame, lost, DropReason::link_lost);
            continue;
        }
        // Which mesh port a directed frame came by makes no difference to where it goes.
        const MtpFacts facts{.ingress = lost,
                             .source = hosts_.find(header.source()),
                             .destination = hosts_.find(header.destination()),
                             .flow = flow_of(frame)};
        send(frame, lost, mtp_verdict(snapshot.view, snapshot.up, facts), snapshot.view);
    }
}

Verdict MtpForwarding::trace(const FrameContext& frame, std::uint64_t flow_seed) const {
    return process_mtp(frame, trace_hooks(flow_seed));
}

} // namespace meshtree::dataplane
