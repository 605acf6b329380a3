// What a burst path knows of a frame's port and tag. Each is 32 bits, so that a vector holds many.
#pragma once

#include <cstdint>

#include "meshtree/host.hpp"

namespace meshtree::dataplane {

/// How a frame stands towards VLANs. A frame passes unchanged, with no further check, between two ports that
/// have the same untagged form.
///
///     31        16   15 14   13    12     0
///     | EtherType  |       | tagged | VLAN |
namespace form {

/// In place of a VLAN, for a trunk with no native one. They differ, so that nothing passes between two.
inline constexpr std::uint16_t refused_at_ingress = 0x1000;
inline constexpr std::uint16_t refused_at_egress = 0x1001;
inline constexpr std::uint32_t tagged = 0x2000;

constexpr std::uint32_t type(std::uint16_t ethertype) {
    return std::uint32_t{__builtin_bswap16(ethertype)} << 16;
}
constexpr bool has_type(std::uint32_t form, std::uint16_t ethertype) {
    return (form & 0xffff'0000) == type(ethertype);
}
/// That of its tag, or else of its port.
constexpr std::uint16_t vlan(std::uint32_t form) {
    return form & 0xfff;
}

} // namespace form

/// The port that a frame came by. One with neither role is closed to the burst path.
///
///       31     30   29  28           16 15                                        0
///     | mesh | host |   | untagged form | its hosts' location, or else its own index |
namespace ingress {

inline constexpr std::uint32_t host = 1U << 30;
inline constexpr std::uint32_t mesh = 1U << 31;

constexpr std::uint32_t closed(PortId port) {
    return index(port);
}
constexpr bool is_open(std::uint32_t word) {
    return (word & (host | mesh)) != 0;
}
constexpr PortId port(std::uint32_t word) {
    return port_at(word % max_ports);
}
constexpr std::uint32_t location(std::uint32_t word) {
    return word & 0xffff;
}
constexpr std::uint32_t untagged_form(std::uint32_t word) {
    return word >> 16 & 0x1fff;
}

} // namespace ingress

} // namespace meshtree::dataplane
