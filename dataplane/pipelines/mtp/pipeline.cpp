#include "pipelines/mtp/pipeline.hpp"

namespace meshtree::dataplane {
namespace {

DropReason reason_for(Refusal refusal) {
    switch (refusal) {
    case Refusal::port_blocked:
        return DropReason::port_blocked;
    case Refusal::group_source:
        return DropReason::group_source;
    case Refusal::off_tree:
        return DropReason::off_tree;
    case Refusal::same_port:
        return DropReason::same_port;
    case Refusal::no_egress:
    case Refusal::none:
        break;
    }
    return DropReason::no_egress;
}

} // namespace

void MtpPipeline::forward_frame(rte_mbuf* frame, const Context& context, bool source_known) {
    const PortId ingress = context.rxq.id;
    const std::optional<Header> screened = screen(frame, context.rxq);
    if (!screened) {
        return;
    }
    const Header header = *screened;
    const HostKey destination = header.destination();
    const HostKey source = HostKey::from_bits(header.source().bits() & ~Header::group_bit);
    FrameFacts facts{.ingress = ingress,
                     .group_destination = (destination.bits() & Header::group_bit) != 0,
                     .marked = (header.source().bits() & Header::group_bit) != 0};

    const bool from_host = context.view.host_ports.contains(ingress);
    if ((from_host || context.view.learning_ports.contains(ingress)) && !source_known && !facts.marked) {
        learn(context.rxq, source, context.view.port_locations[index(ingress)]);
    }
    bool floods = true;
    if (!facts.group_destination) {
        facts.destination = hosts_.find(destination);
        const PortSet ways = usable_ports(context.view.route(facts.destination), context.up);
        floods = ways.empty();
        if (ways.size() > 1) {
            facts.flow = flow_of(frame);
        }
        if (source_known) {
            facts.source = context.view.port_locations[index(ingress)];
        } else if (from_host || ways.empty() || facts.marked) {
            facts.source = hosts_.find(source);
        }
    }
    if (from_host && floods && quells(frame, ingress, context.view)) {
        return;
    }
    carry_out(frame, facts, decide_mtp(context.view, context.up, facts));
}

void MtpPipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) {
    for (rte_mbuf* frame : frames) {
        const Header header = Header::of(frame);
        const bool flooded =
            ((header.destination().bits() | header.source().bits()) & Header::group_bit) != 0;
        if (flooded || !snapshot.view.mesh_ports.contains(lost)) {
            drop(frame, lost, DropReason::link_lost);
            continue;
        }
        // Which mesh port a directed frame came by makes no difference to where it goes.
        const FrameFacts facts{.ingress = lost,
                               .source = hosts_.find(header.source()),
                               .destination = hosts_.find(header.destination()),
                               .flow = flow_of(frame)};
        carry_out(frame, facts, decide_mtp(snapshot.view, snapshot.up, facts));
    }
}

void MtpPipeline::carry_out(rte_mbuf* frame, const FrameFacts& facts, const Decision& decision) {
    if (decision.refusal != Refusal::none) {
        return drop(frame, facts.ingress, reason_for(decision.refusal));
    }
    PortStats& stats = parts_.stats[index(facts.ingress)];
    if (facts.group_destination || !decision.marked.empty() || decision.plain.size() > 1) {
        stats.flooded += 1;
    }

    const PortSet as_it_is = facts.marked ? decision.marked : decision.plain;
    const PortSet altered = facts.marked ? decision.plain : decision.marked;
    if (!altered.empty()) {
        // The mark is in the frame, so the two forms cannot share a buffer. It is the only copy ever made.
        const bool in_place = as_it_is.empty() && writable(frame);
        rte_mbuf* other = in_place ? frame : rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
        if (other == nullptr) {
            stats[DropReason::no_buffer] += 1;
        } else {
            *rte_pktmbuf_mtod_offset(other, std::uint8_t*, Mac::size) ^= Header::group_bit;
            parts_.egress.send(other, altered);
        }
        if (in_place) {
            return;
        }
    }
    parts_.egress.send(frame, as_it_is);
}

} // namespace meshtree::dataplane
