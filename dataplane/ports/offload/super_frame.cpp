#include "ports/offload/super_frame.hpp"

#include <cstring>

#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {
namespace {

/// Linux's least MSS. It bounds the work that one frame can give a worker.
constexpr std::uint16_t smallest_segment = 48;

Offload offload_for(std::span<const std::uint8_t> start, const HeaderStack& stack,
                    std::uint16_t segment_size) {
    constexpr std::size_t tcp_flags = 13;
    constexpr unsigned congestion_window_reduced = 0x80;
    const Layer& transport = stack.layers[stack.depth - 1];
    const bool tcp = transport.kind == Layer::Kind::tcp;
    std::uint8_t type = Offload::udp;
    if (tcp) {
        type = stack.layers[0].kind == Layer::Kind::ipv4 ? Offload::tcp4 : Offload::tcp6;
        type |= (start[transport.offset + tcp_flags] & congestion_window_reduced) != 0 ? Offload::ecn : 0;
    }
    return {.flags = Offload::needs_checksum,
            .segmentation = type,
            .header_size = static_cast<std::uint16_t>(stack.size),
            .segment_size = segment_size,
            .checksum_start = static_cast<std::uint16_t>(transport.offset),
            .checksum_offset = static_cast<std::uint16_t>(tcp ? 16 : 6)};
}

} // namespace

std::optional<Offload> describe_super_frame(std::span<const std::uint8_t> start, std::size_t length,
                                            std::uint16_t segment_size) {
    const auto stack = find_headers(start, {});
    if (!stack || stack->depth != 2 || stack->encapsulated || segment_size < smallest_segment ||
        length <= stack->size + segment_size || length - stack->layers[0].offset > 0xffff) {
        return std::nullopt;
    }
    return offload_for(start, *stack, segment_size);
}

std::optional<Offload> describe_super_frame(const rte_mbuf* frame) {
    return describe_super_frame(first_segment(frame), frame->pkt_len, segment_size_of(frame));
}

std::uint32_t longest_segment(const rte_mbuf* super_frame) {
    const auto stack = find_headers(first_segment(super_frame), {});
    return stack ? stack->size + segment_size_of(super_frame) : super_frame->pkt_len;
}

bool SuperFrameSegmenter::load(const rte_mbuf* super_frame) {
    const auto stack = find_headers(first_segment(super_frame), {});
    if (!stack || super_frame->pkt_len > largest_super_frame) {
        return false;
    }
    std::size_t size = 0;
    for (const rte_mbuf* part = super_frame; part != nullptr; part = part->next) {
        std::memcpy(&joined_[size], rte_pktmbuf_mtod(part, const void*), part->data_len);
        size += part->data_len;
    }
    const std::span frame{joined_.get(), size};
    return start(frame, offload_for(frame, *stack, segment_size_of(super_frame)));
}

} // namespace meshtree::dataplane
