// Tells flows apart, to choose among equal paths. It covers the MACs and, behind up to two tags, the IP
// addresses, the protocol and the ports of TCP, UDP and SCTP.
//
// Only the first fragment of a datagram has ports, so fragments are hashed without them and stay together.
// Each switch has its own seed, or all the flows that took one way here would take one way at the next.
#pragma once

#include <cstdint>
#include <span>

namespace meshtree::dataplane {

std::uint32_t flow_hash(std::span<const std::uint8_t> frame, std::uint64_t seed);

} // namespace meshtree::dataplane
