// Reading a frame in an mbuf.
#pragma once

#include <span>

#include <rte_mbuf.h>

#include "runtime/header.hpp"

namespace meshtree::dataplane {

inline Header header_of(const rte_mbuf* frame) {
    return Header::read(rte_pktmbuf_mtod(frame, const std::uint8_t*));
}

inline std::span<const std::uint8_t> first_segment(const rte_mbuf* frame) {
    return {rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len};
}

/// A port within this process may deliver a frame that somebody else holds too.
inline bool writable(const rte_mbuf* frame) {
    return RTE_MBUF_DIRECT(frame) && rte_mbuf_refcnt_read(frame) == 1;
}

/// Takes the frame, and returns it or a copy. Null if there is no buffer for that.
inline rte_mbuf* make_writable(rte_mbuf* frame, std::size_t headroom) {
    if (writable(frame) && rte_pktmbuf_headroom(frame) >= headroom) [[likely]] {
        return frame;
    }
    rte_mbuf* copy = rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
    rte_pktmbuf_free(frame);
    return copy;
}

} // namespace meshtree::dataplane
