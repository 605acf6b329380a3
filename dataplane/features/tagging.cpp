#include "features/tagging.hpp"

#include <cstring>

#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {
namespace {

void move_addresses(std::uint8_t* to, const std::uint8_t* from) {
    std::uint64_t first = 0;
    std::uint32_t rest = 0;
    std::memcpy(&first, from, sizeof first);
    std::memcpy(&rest, from + sizeof first, sizeof rest);
    std::memcpy(to, &first, sizeof first);
    std::memcpy(to + sizeof first, &rest, sizeof rest);
}

void pad(rte_mbuf* frame) {
    if (needs_padding(frame->pkt_len)) {
        const auto missing = static_cast<std::uint16_t>(min_frame_size - frame->pkt_len);
        if (char* tail = rte_pktmbuf_append(frame, missing)) {
            std::memset(tail, 0, missing);
        }
    }
}

} // namespace

void insert_tag(rte_mbuf* frame, std::uint16_t vlan) {
    auto* start = rte_pktmbuf_mtod(frame, std::uint8_t*);
    rte_pktmbuf_prepend(frame, tag_size);
    move_addresses(start - tag_size, start);
    const std::uint32_t tag = rte_cpu_to_be_32(std::uint32_t{ethertype_customer_tag} << 16 | vlan);
    std::memcpy(start + tag_offset - tag_size, &tag, tag_size);
}

void strip_tag(rte_mbuf* frame) {
    auto* start = rte_pktmbuf_mtod(frame, std::uint8_t*);
    rte_pktmbuf_adj(frame, tag_size);
    pad(frame);
    move_addresses(start + tag_size, start);
}

rte_mbuf* retag(rte_mbuf* frame, Tagging change, std::uint16_t vlan) {
    frame = make_writable(frame, change == Tagging::add ? tag_size : 0);
    if (frame == nullptr) {
        return nullptr;
    }
    if (change == Tagging::strip) {
        strip_tag(frame);
    } else if (change == Tagging::add) {
        insert_tag(frame, vlan);
    } else {
        auto* start = rte_pktmbuf_mtod(frame, std::uint8_t*);
        start[tag_offset + 2] |= vlan >> 8;
        start[tag_offset + 3] = vlan & 0xff;
    }
    return frame;
}

} // namespace meshtree::dataplane
