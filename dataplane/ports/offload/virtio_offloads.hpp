// Offloads as DPDK's vhost library and its virtio driver both state them, in an mbuf's flags.
#pragma once

#include <span>

#include "ports/offload/super_frame.hpp"
#include "ports/stats.hpp"

namespace meshtree::dataplane {

/// Does what the sender has left to its NIC, except for super-frames that cross whole. Where that cannot be
/// done, the frame is freed and counted. Returns how many remain, at the front.
std::uint16_t finish_offloads(std::span<rte_mbuf*> frames, Counter& refused);

/// Marks a TCP super-frame for the receiver to segment. It stays a super-frame for any other port.
void request_tso(rte_mbuf& frame);

} // namespace meshtree::dataplane
