// A super-frame is many TCP segments or UDP datagrams behind one set of headers, as GSO and GRO make them. It
// crosses the switch whole, and is segmented only for a port that cannot take it.
//
// In an mbuf it has RTE_MBUF_F_RX_LRO and `tso_segsz`, and its checksum field holds the sum of the
// pseudo-header. No offset is kept, so tags and outer headers may come and go: the headers are found again
// when they are needed. That rules out tunnels, which are segmented as they enter.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include <rte_mbuf.h>

#include "ports/offload/segmenter.hpp"

namespace meshtree::dataplane {

/// The longest IP packet, with room for every header before it.
inline constexpr std::size_t largest_super_frame = 0xffff + HeaderStack::max_size;

inline bool is_super_frame(const rte_mbuf* frame) {
    return (frame->ol_flags & RTE_MBUF_F_RX_LRO) != 0;
}

/// Zero makes it an ordinary frame.
inline void set_segment_size(rte_mbuf* frame, std::uint16_t bytes) {
    frame->ol_flags = bytes != 0 ? RTE_MBUF_F_RX_LRO : 0;
    frame->tso_segsz = bytes;
}

inline std::uint16_t segment_size_of(const rte_mbuf* frame) {
    return is_super_frame(frame) ? frame->tso_segsz : 0;
}

/// What a virtio-net header would say of a super-frame that begins so. Nothing if it is not of a kind that
/// crosses whole, or is in an outer header.
std::optional<Offload> describe_super_frame(std::span<const std::uint8_t> start, std::size_t length,
                                            std::uint16_t segment_size);
std::optional<Offload> describe_super_frame(const rte_mbuf* frame);

std::uint32_t longest_segment(const rte_mbuf* super_frame);
inline std::uint32_t length_on_wire(const rte_mbuf* frame) {
    return is_super_frame(frame) ? longest_segment(frame) : frame->pkt_len;
}

/// A Segmenter for super-frames in mbufs.
class SuperFrameSegmenter : public Segmenter {
public:
    /// The frame may be freed afterwards. False if it cannot be segmented.
    bool load(const rte_mbuf* super_frame);

private:
    std::unique_ptr<std::uint8_t[]> joined_ =
        std::make_unique_for_overwrite<std::uint8_t[]>(largest_super_frame);
};

} // namespace meshtree::dataplane
