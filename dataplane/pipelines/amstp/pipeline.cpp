#include "pipelines/amstp/pipeline.hpp"

#include "pipelines/amstp/frame.hpp"

namespace meshtree::dataplane {

AmstpPipeline::AmstpPipeline(const Parts& parts, const HostTable& hosts)
    : TablePipeline{parts, PuntFilter::mesh, hosts} {}

[[gnu::flatten]] void AmstpPipeline::forward_frame(rte_mbuf* frame, RxQueue& rxq, const Snapshot& snapshot) {
    forward_one(frame, rxq, snapshot, [&](const FrameContext& one) {
        return process_amstp(one, Hooks{*this, rxq, snapshot.view});
    });
}

void AmstpPipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) {
    const AmstpView& trees = AmstpView::of(snapshot.view);
    for (rte_mbuf* frame : frames) {
        // A directed frame goes on as if it had come in by the port that was lost.
        const AmstpFacts facts = outer_facts(lost, header_of(frame));
        const bool directed = facts.encapsulated && in_transit(trees, facts.outer_destination);
        const PortSet way =
            directed ? decide_amstp(snapshot.view, trees, snapshot.up, facts).core : PortSet{};
        way.empty() ? drop(frame, lost, DropReason::link_lost)
                    : parts_.egress.send(frame, way, snapshot.view);
    }
}

Verdict AmstpForwarding::trace(const FrameContext& frame, std::uint64_t flow_seed) const {
    return process_amstp(frame, trace_hooks(flow_seed));
}

} // namespace meshtree::dataplane
