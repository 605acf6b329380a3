// What an operator may ask of one port's traffic. The default asks nothing, and costs nothing.
//
// A policy holds at the edge. On a port that leads to the mesh it is inactive, because routes are the same
// for all VLANs, and a mesh link that refused one would cut it in two.
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "meshtree/host.hpp"

namespace meshtree::dataplane {

inline constexpr std::uint16_t highest_vlan = 4094;

using VlanSet = std::bitset<4096>;

/// An access port has a native VLAN and no other. With no VLAN at all, a port passes tags unchanged.
struct PortVlans {
    std::uint16_t native = 0; ///< That of its untagged frames. Zero if it has none.
    bool trunk = false;
    VlanSet tagged; ///< What a trunk allows. The native VLAN is among them.

    bool configured() const { return trunk || native != 0; }
    bool carries(std::uint16_t vlan) const {
        return !configured() || (vlan != 0 && (vlan == native || tagged[vlan]));
    }
    bool operator==(const PortVlans&) const = default;
};

struct PortPolicy {
    static constexpr std::uint32_t highest_host_limit = 65'535;
    static constexpr std::size_t most_static_hosts = 4096; ///< On a whole switch.

    PortVlans vlans;
    std::vector<HostKey> static_hosts; ///< In order.
    std::uint32_t host_limit = 0;      ///< Besides the static hosts. Zero for any number.
    std::uint32_t storm_limit = 0; ///< Frames a second that may be flooded from here. Zero for any number.

    /// Whether the port's hosts must be learned, and counted, again.
    bool needs_flush_after(const PortPolicy& before) const {
        return vlans != before.vlans || (host_limit != before.host_limit && host_limit != 0);
    }
    bool operator==(const PortPolicy&) const = default;
};

} // namespace meshtree::dataplane
