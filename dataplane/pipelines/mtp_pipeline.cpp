#include "pipelines/mtp_pipeline.hpp"

#include <rte_mbuf.h>

#include "pipelines/flow_hash.hpp"
#include "pipelines/header.hpp"

namespace meshtree::dataplane {
namespace {

Drop reason_for(Refusal refusal) {
    switch (refusal) {
    case Refusal::port_blocked:
        return Drop::port_blocked;
    case Refusal::group_source:
        return Drop::group_source;
    case Refusal::off_tree:
        return Drop::off_tree;
    case Refusal::same_port:
        return Drop::same_port;
    case Refusal::nowhere_to_go:
    case Refusal::none:
        break;
    }
    return Drop::nowhere_to_go;
}

/// A port within this process may deliver a frame that somebody else holds too.
bool writable(const rte_mbuf* frame) {
    return RTE_MBUF_DIRECT(frame) && rte_mbuf_refcnt_read(frame) == 1;
}

} // namespace

void MtpPipeline::forward_frame(rte_mbuf* frame, const Context& context, bool source_known) {
    const PortId ingress = context.inlet.id;
    const Header header = Header::read(rte_pktmbuf_mtod(frame, const std::uint8_t*));
    if (frame->data_len < ethernet_header_size ||
        (frame->data_len < Header::tagged_size && header.tagged())) {
        return drop(frame, ingress, Drop::runt);
    }
    const HostKey destination = header.destination();
    const HostKey source = HostKey::from_bits(header.source().bits() & ~Header::group_bit);
    FrameFacts facts{.ingress = ingress,
                     .group_destination = (destination.bits() & Header::group_bit) != 0,
                     .marked = (header.source().bits() & Header::group_bit) != 0};

    if (destination.mac() == mtp_group_mac) {
        return parts_.reporter.protocol_frame(context.inlet, frame);
    }
    if (is_link_local(destination.mac())) {
        return drop(frame, ingress, Drop::link_local);
    }
    if (!is_station(source)) {
        return drop(frame, ingress, Drop::zero_source);
    }

    const bool from_host = context.view.host_ports.contains(ingress);
    if (from_host && !source_known && !facts.marked) {
        learn(source, context);
    }
    if (!facts.group_destination) {
        facts.destination = parts_.hosts.find(destination);
        const PortSet ways = usable_ports(context.view.route(facts.destination), context.up);
        if (ways.size() > 1) {
            facts.flow = flow_of(frame);
        }
        if (!from_host && (ways.empty() || facts.marked)) {
            facts.source = parts_.hosts.find(source);
        }
    }
    carry_out(frame, facts, decide_mtp(context.view, context.up, facts));
}

void MtpPipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Ways& ways) {
    for (rte_mbuf* frame : frames) {
        const Header header = Header::read(rte_pktmbuf_mtod(frame, const std::uint8_t*));
        const bool flooded =
            ((header.destination().bits() | header.source().bits()) & Header::group_bit) != 0;
        if (flooded || !ways.view.mesh_ports.contains(lost)) {
            drop(frame, lost, Drop::link_lost);
            continue;
        }
        // Which mesh port a directed frame came by makes no difference to where it goes.
        const FrameFacts facts{.ingress = lost,
                               .source = parts_.hosts.find(header.source()),
                               .destination = parts_.hosts.find(header.destination()),
                               .flow = flow_of(frame)};
        carry_out(frame, facts, decide_mtp(ways.view, ways.up, facts));
    }
}

void MtpPipeline::learn(HostKey source, const Context& context) {
    const Location here = context.view.port_locations[index(context.inlet.id)];
    if (const Location known = parts_.hosts.touch(source, here); known != here) {
        parts_.reporter.host(context.inlet, source, known);
    }
}

void MtpPipeline::carry_out(rte_mbuf* frame, const FrameFacts& facts, const Decision& decision) {
    if (decision.refusal != Refusal::none) {
        return drop(frame, facts.ingress, reason_for(decision.refusal));
    }
    PortTally& tally = parts_.tally[index(facts.ingress)];
    if (facts.group_destination || !decision.marked.empty() || decision.plain.size() > 1) {
        tally.flooded += 1;
    }

    const PortSet as_it_is = facts.marked ? decision.marked : decision.plain;
    const PortSet altered = facts.marked ? decision.plain : decision.marked;
    if (!altered.empty()) {
        // The mark is in the frame, so the two forms cannot share a buffer. It is the only copy ever made.
        const bool in_place = as_it_is.empty() && writable(frame);
        rte_mbuf* other = in_place ? frame : rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
        if (other == nullptr) {
            tally[Drop::no_buffer] += 1;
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

void MtpPipeline::drop(rte_mbuf* frame, PortId ingress, Drop reason) {
    parts_.tally[index(ingress)][reason] += 1;
    rte_pktmbuf_free(frame);
}

std::uint32_t MtpPipeline::flow_of(const rte_mbuf* frame) const {
    return flow_hash({rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len}, flow_seed_);
}

} // namespace meshtree::dataplane
