#include "worker/pipeline.hpp"

#include "features/flow_hash.hpp"

namespace meshtree::dataplane {

void Pipeline::reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& /*snapshot*/) {
    for (rte_mbuf* frame : frames) {
        drop(frame, lost, DropReason::link_lost);
    }
}

std::optional<Header> Pipeline::screen(rte_mbuf* frame, RxQueue& rxq) {
    const Header header = Header::of(frame);
    const Mac destination = header.destination().mac();
    if (!header.fits(frame->data_len)) {
        drop(frame, rxq.id, DropReason::runt);
    } else if (is_protocol_frame(listens_, destination, header.type())) {
        parts_.punt.protocol_frame(rxq, frame);
    } else if (is_link_local(destination)) {
        drop(frame, rxq.id, DropReason::link_local);
    } else if (!is_station(HostKey::from_bits(header.source().bits() & ~Header::group_bit))) {
        drop(frame, rxq.id, DropReason::zero_source);
    } else {
        return header;
    }
    return std::nullopt;
}

void Pipeline::drop(rte_mbuf* frame, PortId port, DropReason reason) {
    parts_.stats[index(port)][reason] += 1;
    rte_pktmbuf_free(frame);
}

std::uint32_t Pipeline::flow_of(const rte_mbuf* frame) const {
    return flow_hash(first_segment(frame), parts_.flow_seed);
}

} // namespace meshtree::dataplane
