// The addresses of the benchmark's hosts: 02:00, and four octets whose lowest two bits are the host's port.
#pragma once

#include <cstdint>

#include "bench/traffic/shared_memory.hpp"

namespace meshtree::bench {

/// Both are odd, so that hosts stay distinct, and 1 modulo 4, so that they keep their ports.
constexpr std::uint32_t address_stride(bool scattered) {
    return scattered ? 0x9e37'79b1 : 1;
}

/// The last four octets of the address of the port's `nth` host.
constexpr std::uint32_t host_suffix(std::uint32_t nth, unsigned port, std::uint32_t stride) {
    return (nth * traffic_ports + port) * stride;
}

constexpr Mac host_mac(std::uint32_t suffix) {
    return Mac{0x0200'0000'0000U | suffix};
}

/// The switch under test, and the one at the far end of a port.
inline constexpr Mac switch_mac{0x06ff'0000'00ff};
constexpr Mac neighbour_mac(unsigned port) {
    return Mac{0x06ff'0000'0001U + port};
}

} // namespace meshtree::bench
