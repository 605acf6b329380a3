#include "pipelines/amstp/pipeline.hpp"

#include "pipelines/amstp/in_place.hpp"

namespace meshtree::dataplane {
namespace {

DropReason reason_for(AmstpRefusal refusal) {
    switch (refusal) {
    case AmstpRefusal::port_blocked:
        return DropReason::port_blocked;
    case AmstpRefusal::encapsulated_on_access:
        return DropReason::encapsulated_on_access;
    case AmstpRefusal::unencapsulated:
        return DropReason::unencapsulated;
    case AmstpRefusal::no_route:
        return DropReason::no_route;
    case AmstpRefusal::off_tree:
        return DropReason::off_tree;
    case AmstpRefusal::link_local:
        return DropReason::link_local;
    case AmstpRefusal::same_port:
        return DropReason::same_port;
    case AmstpRefusal::no_egress:
    case AmstpRefusal::none:
        break;
    }
    return DropReason::no_egress;
}

std::optional<DropReason> fault_of(Header header, std::size_t bytes) {
    if (!header.fits(bytes)) {
        return DropReason::runt;
    }
    if (is_station(header.source())) {
        return std::nullopt;
    }
    return header.source().mac().is_group() ? DropReason::group_source : DropReason::zero_source;
}

AmstpFacts outer_facts(PortId ingress, Header first) {
    return {.ingress = ingress,
            .encapsulated = first.type() == ethertype_amstp,
            .outer_destination = first.destination(),
            .outer_source = first.source()};
}

} // namespace

AmstpPipeline::AmstpPipeline(const Parts& parts, const HostTable& hosts)
    : TablePipeline{parts, Listens::to_the_mesh, hosts} {}

void AmstpPipeline::forward_frame(rte_mbuf* frame, const Context& context) {
    const PortId ingress = context.rxq.id;
    const AmstpView& trees = context.view.trees;
    const std::optional<Header> first = screen(frame, context.rxq);
    if (!first) {
        return;
    }
    AmstpFacts facts = outer_facts(ingress, *first);
    const bool wrapped = facts.encapsulated && context.view.mesh_ports.contains(ingress);
    const bool passing = wrapped && in_transit(trees, facts.outer_destination);
    const Header header = wrapped ? inner_header(frame) : *first;

    std::optional<DropReason> fault = fault_of(*first, frame->data_len);
    if (!fault && wrapped && !passing) {
        fault = fault_of(header, frame->data_len - outer_header_size);
    }
    if (fault) {
        return drop(frame, ingress, *fault);
    }
    if (!passing) {
        facts.destination_address = header.destination().mac();
        if (!facts.destination_address.is_group()) {
            facts.destination = hosts_.find(header.destination());
        }
        facts.resolution = trees.resolves && !wrapped && is_resolution(first_segment(frame));
    }

    const AmstpDecision decision = decide_amstp(context.view, trees, context.up, facts);
    if (decision.source != Location::unknown) {
        learn(context.rxq, header.source(), decision.source);
    }
    carry_out(frame, decision, context);
}

void AmstpPipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) {
    const AmstpView& trees = AmstpView::of(snapshot.view);
    for (rte_mbuf* frame : frames) {
        // A directed frame goes on as if it had come in by the port that was lost.
        const AmstpFacts facts = outer_facts(lost, Header::of(frame));
        const bool directed = facts.encapsulated && in_transit(trees, facts.outer_destination);
        const PortSet way =
            directed ? decide_amstp(snapshot.view, trees, snapshot.up, facts).core : PortSet{};
        way.empty() ? drop(frame, lost, DropReason::link_lost) : parts_.egress.send(frame, way);
    }
}

void AmstpPipeline::carry_out(rte_mbuf* frame, const AmstpDecision& decision, const Context& context) {
    const PortId ingress = context.rxq.id;
    if (decision.refusal != AmstpRefusal::none) {
        return drop(frame, ingress, reason_for(decision.refusal));
    }
    // The control core floods what it cannot answer.
    const bool only_to_control = decision.to_control && (decision.access | decision.core).empty();
    if ((only_to_control || decision.egress == HostKey{amstp_flood_mac}) &&
        quells(frame, ingress, context.view)) {
        return;
    }
    if (decision.to_control) {
        if (only_to_control) {
            return parts_.punt.data_frame(context.rxq, frame);
        }
        if (rte_mbuf* copy = rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
            obtained(copy, ingress)) {
            parts_.punt.data_frame(context.rxq, copy);
        }
    }
    const bool from_core = context.view.mesh_ports.contains(ingress);
    const HostKey egress = from_core ? Header::of(frame).destination() : decision.egress;
    if (egress == HostKey{amstp_flood_mac} || decision.access.size() > 1) {
        parts_.stats[index(ingress)].flooded += 1;
    }
    from_core ? send_from_core(frame, decision, ingress) : send_from_access(frame, decision, context);
}

void AmstpPipeline::send_from_access(rte_mbuf* frame, const AmstpDecision& decision, const Context& context) {
    rte_mbuf* wrapped = nullptr;
    if (!decision.core.empty()) {
        if (!writable(frame) || rte_pktmbuf_headroom(frame) < outer_header_size) {
            wrapped = rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
        } else {
            wrapped = decision.access.empty() ? frame : rte_pktmbuf_clone(frame, frame->pool);
        }
        if (obtained(wrapped, context.rxq.id)) {
            OuterHeader{context.view.trees.address}.write(rte_pktmbuf_mtod(wrapped, std::uint8_t*),
                                                          decision.egress.bits());
            rte_pktmbuf_prepend(wrapped, outer_header_size);
            parts_.egress.send(wrapped, decision.core);
        }
    }
    if (wrapped != frame) {
        parts_.egress.send(frame, decision.access);
    }
}

void AmstpPipeline::send_from_core(rte_mbuf* frame, const AmstpDecision& decision, PortId ingress) {
    rte_mbuf* bare = nullptr;
    if (!decision.access.empty()) {
        const bool in_place = decision.core.empty() && rte_mbuf_refcnt_read(frame) == 1;
        bare = in_place ? frame : rte_pktmbuf_clone(frame, frame->pool);
        if (obtained(bare, ingress)) {
            rte_pktmbuf_adj(bare, outer_header_size);
            parts_.egress.send(bare, decision.access);
        }
    }
    if (bare != frame) {
        parts_.egress.send(frame, decision.core);
    }
}

bool AmstpPipeline::obtained(const rte_mbuf* frame, PortId ingress) {
    if (frame == nullptr) {
        parts_.stats[index(ingress)][DropReason::no_buffer] += 1;
    }
    return frame != nullptr;
}

} // namespace meshtree::dataplane
