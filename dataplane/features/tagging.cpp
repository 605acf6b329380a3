#include "features/tagging.hpp"

#include <cstring>

#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {
namespace {

void move_addresses(std::uint8_t* to, const std::uint8_t* from) {
    std::array<std::uint8_t, tag_offset> addresses;
    std::memcpy(addresses.data(), from, tag_offset);
    std::memcpy(to, addresses.data(), tag_offset);
}

/// A frame that was long enough for Ethernet stays so.
void pad(rte_mbuf* frame) {
    if (frame->pkt_len < min_frame_size && frame->pkt_len + tag_size >= min_frame_size) {
        const auto missing = static_cast<std::uint16_t>(min_frame_size - frame->pkt_len);
        if (char* tail = rte_pktmbuf_append(frame, missing)) {
            std::memset(tail, 0, missing);
        }
    }
}

} // namespace

rte_mbuf* retag(rte_mbuf* frame, Tagging change, std::uint16_t vlan) {
    frame = make_writable(frame, change == Tagging::add ? tag_size : 0);
    if (frame == nullptr) {
        return nullptr;
    }
    auto* start = rte_pktmbuf_mtod(frame, std::uint8_t*);
    if (change == Tagging::strip) {
        move_addresses(start + tag_size, start);
        rte_pktmbuf_adj(frame, tag_size);
        pad(frame);
    } else if (change == Tagging::add) {
        move_addresses(start - tag_size, start);
        const std::uint32_t tag = rte_cpu_to_be_32(std::uint32_t{ethertype_customer_tag} << 16 | vlan);
        std::memcpy(start + tag_offset - tag_size, &tag, tag_size);
        rte_pktmbuf_prepend(frame, tag_size);
    } else {
        start[tag_offset + 2] |= vlan >> 8;
        start[tag_offset + 3] = vlan & 0xff;
    }
    return frame;
}

} // namespace meshtree::dataplane
