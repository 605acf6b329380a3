#include "ports/offload/virtio_offloads.hpp"

#include <cstring>

#include <rte_ip.h>
#include <rte_net.h>

#include "meshtree/ethernet.hpp"

namespace meshtree::dataplane {
namespace {

bool finish(rte_mbuf* frame) {
    const std::uint16_t segment_size = segment_size_of(frame);
    const bool partial = (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_NONE;
    if (segment_size != 0 && longest_segment(frame) < frame->pkt_len) {
        // A UDP super-frame would be one datagram to fragment, which Linux no longer asks for.
        const std::optional<Offload> offload = describe_super_frame(frame);
        return offload && offload->segmentation != Offload::udp;
    }
    set_segment_size(frame, 0);
    if (!partial) {
        return true;
    }
    rte_net_hdr_lens lengths{};
    const std::uint32_t transport =
        rte_net_get_ptype(frame, &lengths, RTE_PTYPE_ALL_MASK) & RTE_PTYPE_L4_MASK;
    const std::uint32_t start = lengths.l2_len + lengths.l3_len;
    const std::uint32_t field = start + (transport == RTE_PTYPE_L4_TCP ? 16 : 6);
    std::uint16_t sum = 0;
    if (transport == RTE_PTYPE_L4_SCTP || field + sizeof sum > frame->data_len ||
        rte_raw_cksum_mbuf(frame, start, frame->pkt_len - start, &sum) != 0) {
        return false;
    }
    sum = sum == 0xffff && transport == RTE_PTYPE_L4_UDP ? sum : ~sum;
    std::memcpy(rte_pktmbuf_mtod_offset(frame, void*, field), &sum, sizeof sum);
    return true;
}

} // namespace

std::uint16_t finish_offloads(std::span<rte_mbuf*> frames, Counter& refused) {
    std::uint16_t kept = 0;
    for (rte_mbuf* frame : frames) {
        if (finish(frame)) {
            frames[kept++] = frame;
        } else {
            refused += 1;
            rte_pktmbuf_free(frame);
        }
    }
    return kept;
}

void request_tso(rte_mbuf& frame) {
    const Offload offload = describe_super_frame(&frame).value_or(Offload{});
    frame.ol_flags |= RTE_MBUF_F_TX_TCP_SEG |
                      (offload.segmentation == Offload::tcp4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
    frame.l2_len = ethernet_header_size;
    frame.l3_len = offload.checksum_start - ethernet_header_size; // With any tags, as only the sum is used.
    frame.l4_len = offload.header_size - offload.checksum_start;
}

} // namespace meshtree::dataplane
