#include "features/flood_tag.hpp"

#include <algorithm>

#include "ports/offload/super_frame.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t flags_offset = ethernet_header_size;
constexpr std::uint16_t flooded_flag = 1;

} // namespace

void FloodTagger::write(std::span<std::uint8_t> tag_and_frame) const {
    std::ranges::copy(source_.bytes(), std::ranges::copy(flood_tag_mac.bytes(), tag_and_frame.begin()).out);
    store16(tag_and_frame, 2 * Mac::size, ethertype_encapsulation);
    std::uint8_t& source = tag_and_frame[flood_tag_size + Mac::size];
    store16(tag_and_frame, flags_offset, (source & Header::group_bit) != 0 ? flooded_flag : 0);
    source &= ~Header::group_bit;
}

rte_mbuf* FloodTagger::tag(rte_mbuf* frame) const {
    if (!wants(header_of(frame), length_on_wire(frame))) {
        return frame;
    }
    frame = make_writable(frame, flood_tag_size);
    if (frame != nullptr) {
        write({reinterpret_cast<std::uint8_t*>(rte_pktmbuf_prepend(frame, flood_tag_size)), frame->data_len});
    }
    return frame;
}

void FloodTagger::tag(TxBuffer& buffer, std::uint32_t port_limit, PortStats& stats) const {
    const std::span<rte_mbuf*> frames = buffer.frames();
    buffer.clear(); // It is filled again behind the loop.
    for (rte_mbuf* frame : frames) {
        frame = tag(frame);
        if (frame != nullptr && length_on_wire(frame) <= port_limit) {
            buffer.add(frame, frame->pkt_len);
        } else {
            stats[frame == nullptr ? DropReason::no_buffer : DropReason::too_long] += 1;
            rte_pktmbuf_free(frame);
        }
    }
}

rte_mbuf* strip_flood_tag(rte_mbuf* frame) {
    if (frame->data_len < flood_tag_size + ethernet_header_size) {
        return frame; // screen() drops it.
    }
    frame = make_writable(frame, 0);
    if (frame != nullptr) {
        const bool flooded = (load16(first_segment(frame), flags_offset) & flooded_flag) != 0;
        auto* inner = reinterpret_cast<std::uint8_t*>(rte_pktmbuf_adj(frame, flood_tag_size));
        inner[Mac::size] |= flooded ? Header::group_bit : 0;
    }
    return frame;
}

} // namespace meshtree::dataplane
