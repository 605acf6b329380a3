// What the burst path needs to put AMSTP's outer header on a frame, or take it off, in place.
#pragma once

#include <cstdint>
#include <cstring>

#include <rte_mbuf.h>

#include "features/rewrite.hpp"
#include "features/tagging.hpp"
#include "meshtree/amstp/view.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {

inline Header inner_header(const rte_mbuf* frame) {
    return Header::read(rte_pktmbuf_mtod_offset(frame, const std::uint8_t*, outer_header_size));
}

/// For a frame of one segment.
inline void resize_at_front(rte_mbuf* frame, std::uint32_t offset, std::uint32_t length) {
    frame->data_off = static_cast<std::uint16_t>(offset);
    frame->data_len = static_cast<std::uint16_t>(length);
    frame->pkt_len = length;
}

/// Whether every frame of a burst can be altered in place, found with no branch.
class Alterable {
public:
    /// It must be one segment, which nobody else holds.
    void check_for_stripping(const rte_mbuf* frame) {
        static_assert(offsetof(rte_mbuf, nb_segs) == offsetof(rte_mbuf, refcnt) + sizeof frame->refcnt);
        std::uint32_t holders_and_segments = 0;
        std::memcpy(&holders_and_segments, &frame->refcnt, sizeof holders_and_segments);
        counts_ |= holders_and_segments ^ 0x0001'0001;
    }

    /// The buffer must also be its own, and have the headroom, for a VLAN's tag too.
    void check_for_wrapping(const rte_mbuf* frame) {
        check_for_stripping(frame);
        flags_ |= frame->ol_flags;
        spare_headroom_ |= frame->data_off - int{outer_header_size + tag_size};
    }

    bool all() const {
        return counts_ == 0 && (flags_ & (RTE_MBUF_F_INDIRECT | RTE_MBUF_F_EXTERNAL)) == 0 &&
               spare_headroom_ >= 0;
    }

private:
    std::uint32_t counts_ = 0;
    std::uint64_t flags_ = 0;
    int spare_headroom_ = 0; ///< Only its sign counts.
};

} // namespace meshtree::dataplane
