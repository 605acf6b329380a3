// What the host table (the VSAT) maps: a VLAN and a MAC to a location.
#pragma once

#include <compare>
#include <cstdint>

#include "meshtree/mac.hpp"
#include "meshtree/port.hpp"

namespace meshtree {

/// VLAN and MAC in 60 bits. The MAC's first octet is the lowest byte, so that a worker makes a key from a
/// frame with one little-endian load and a mask. The VLAN is that of the outer tag, or 0 without one.
class HostKey {
public:
    static constexpr unsigned width = 60;

    constexpr HostKey() = default;
    constexpr explicit HostKey(Mac mac, std::uint16_t vlan = 0)
        : bits_{__builtin_bswap64(mac.number() << 16) | std::uint64_t{vlan & 0xfffU} << 48} {}

    static constexpr HostKey from_bits(std::uint64_t bits) {
        HostKey key;
        key.bits_ = bits;
        return key;
    }

    constexpr Mac mac() const { return Mac{__builtin_bswap64(bits_) >> 16}; }
    constexpr std::uint16_t vlan() const { return static_cast<std::uint16_t>(bits_ >> 48); }
    constexpr std::uint64_t bits() const { return bits_; }
    constexpr auto operator<=>(const HostKey&) const = default;

private:
    std::uint64_t bits_ = 0;
};

/// Where a host is: an index into the forwarding view's routes. The host table never names a next hop, so
/// a failover leaves it untouched.
///
/// A local port has several locations, one a generation, of which one at a time has a route. Moving on to
/// the next flushes every host of the port at once; their entries are removed at leisure.
enum class Location : std::uint16_t { unknown = 0 };

inline constexpr unsigned port_generations = 3;
inline constexpr std::size_t first_remote_location = max_ports * (port_generations + 1);
inline constexpr std::size_t max_remote_locations = 0x10000 - first_remote_location;

constexpr std::size_t index(Location location) {
    return static_cast<std::size_t>(location);
}

constexpr Location local_location(PortId port, unsigned generation) {
    return static_cast<Location>((generation % port_generations + 1) * max_ports + index(port));
}

constexpr Location remote_location(std::size_t switch_index) {
    return static_cast<Location>(first_remote_location + switch_index);
}

constexpr bool is_remote(Location location) {
    return index(location) >= first_remote_location;
}

constexpr bool is_local(Location location) {
    return location != Location::unknown && !is_remote(location);
}

/// The port of a local location.
constexpr PortId port_of(Location location) {
    return port_at(index(location) % max_ports);
}

/// One write to the host table. Location::unknown removes the entry.
struct HostChange {
    HostKey key;
    Location location = Location::unknown;

    bool operator==(const HostChange&) const = default;
};

} // namespace meshtree
