// The addresses of the benchmark's hosts: 02:00, and four octets whose lowest bits are the host's port.
#pragma once

#include <bit>
#include <cstdint>

#include "bench/traffic/shared_memory.hpp"

namespace meshtree::bench {

/// The bits of an address that hold the port.
constexpr std::uint32_t port_mask(unsigned ports) {
    return std::bit_ceil(ports) - 1;
}

/// From one host of a port to the next. The factor is odd, so that hosts stay distinct.
constexpr std::uint32_t address_stride(bool scattered, unsigned ports = default_ports) {
    return (scattered ? 0x9e37'79b1 : 1) * std::bit_ceil(ports);
}

/// The last four octets of the address of the port's `nth` host.
constexpr std::uint32_t host_suffix(std::uint32_t nth, unsigned port, std::uint32_t stride) {
    return nth * stride + port;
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
