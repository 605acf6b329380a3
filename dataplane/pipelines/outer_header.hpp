// Putting AMSTP's outer header on a frame and taking it off, in place.
#pragma once

#include <cstdint>
#include <cstring>

#include <rte_mbuf.h>

#include "meshtree/amstp_view.hpp"
#include "pipelines/header.hpp"

namespace meshtree::dataplane {

inline Header inner_header(const rte_mbuf* frame) {
    return Header::read(rte_pktmbuf_mtod_offset(frame, const std::uint8_t*, outer_header_size));
}

/// Writes the outer headers of one ingress ABridge.
class OuterHeader {
public:
    explicit OuterHeader(HostKey ingress)
        : rest_{ingress.bits() | std::uint64_t{__builtin_bswap16(ethertype_amstp)} << 48} {}

    /// Just before `frame`. The first six bytes of `egress` count.
    void write(std::uint8_t* frame, std::uint64_t egress) const {
        std::memcpy(frame - outer_header_size, &egress, sizeof egress);
        std::memcpy(frame - sizeof rest_, &rest_, sizeof rest_);
    }

private:
    std::uint64_t rest_; ///< The source and the EtherType.
};

/// Moves the start of a frame that many bytes on, or back into the headroom.
inline void move_start(rte_mbuf* frame, int bytes) {
    frame->data_off = static_cast<std::uint16_t>(frame->data_off + bytes);
    frame->data_len = static_cast<std::uint16_t>(frame->data_len - bytes);
    frame->pkt_len -= bytes;
}

inline constexpr int outer_header_bytes = outer_header_size;

} // namespace meshtree::dataplane
