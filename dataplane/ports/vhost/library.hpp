// DPDK's vhost library, and the bits of virtio-net's features, whose own header is not valid C++.
#pragma once

#include <cstdint>

#include <rte_vhost.h>

namespace meshtree::dataplane::virtio {

inline constexpr std::uint64_t guest_checksum = 1U << 1;
inline constexpr std::uint64_t guest_tso4 = 1U << 7;
inline constexpr std::uint64_t guest_tso6 = 1U << 8;
inline constexpr std::uint64_t host_tso = 1U << 11 | 1U << 12;

} // namespace meshtree::dataplane::virtio
