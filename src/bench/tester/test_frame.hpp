// The tester's frames: UDP over IPv4 in the range kept for benchmarks (198.18.0.0/15), with a stamp as the
// payload that still fits in 64 bytes.
#pragma once

#include <cstdint>
#include <optional>

struct rte_mbuf;

namespace meshtree::bench {

struct [[gnu::packed]] Stamp {
    std::uint16_t trial = 0;
    std::uint64_t sequence = 0;
    std::uint64_t sent_at = 0; ///< In cycles. Zero unless the frame is one to be timed.
};

/// One of the tester's two ports.
struct Side {
    unsigned number = 0;
    std::uint16_t vlan = 0; ///< Zero: its frames are untagged.
};

/// Fills an empty mbuf with a frame from a host on one side to its like on the other. `size` is as in
/// frame_sizes.hpp.
void write_test_frame(rte_mbuf* frame, std::uint32_t size, Side side, std::uint32_t host, const Stamp& stamp);

/// Nothing unless it is a test frame of that size, addressed to that side, and tagged as that side's are.
std::optional<Stamp> read_test_frame(const rte_mbuf* frame, std::uint32_t size, Side side);

} // namespace meshtree::bench
