// The facts about Ethernet frames that both planes need.
#pragma once

#include <cstddef>
#include <cstdint>

#include "meshtree/mac.hpp"

namespace meshtree {

inline constexpr std::size_t ethernet_header_size = 14;
inline constexpr std::size_t min_frame_size = 60;            ///< Without the FCS.
inline constexpr std::size_t max_protocol_frame_size = 1514; ///< Without the FCS.
/// The end of a protocol frame is left free for authentication.
inline constexpr std::size_t trailer_room = 40;

inline constexpr std::uint16_t ethertype_customer_tag = 0x8100;  ///< 802.1Q
inline constexpr std::uint16_t ethertype_service_tag = 0x88a8;   ///< 802.1ad
inline constexpr std::uint16_t ethertype_control = 0x88b5;       ///< IEEE local experimental 1: our protocols
inline constexpr std::uint16_t ethertype_encapsulation = 0x88b6; ///< IEEE local experimental 2: encapsulation

/// Our own protocols' frames go to locally administered groups that differ in the last octet. The address
/// alone marks a frame as theirs, so hosts remain free to use the experimental EtherType.
/// docs/architecture.md lists the octets that are taken.
constexpr Mac protocol_group_mac(std::uint8_t last_octet) {
    return Mac{0x034d'5450'0000U + last_octet};
}
inline constexpr Mac edge_group_mac = protocol_group_mac(1);
/// The inner destination of a protocol's message that crosses the mesh encapsulated, among hosts' frames.
inline constexpr Mac relayed_group_mac = protocol_group_mac(3);

/// The flood tag is an outer header to this address, with ethertype_encapsulation, and then 16 flags.
inline constexpr Mac flood_tag_mac{0x034d'5450'0102};
inline constexpr std::size_t flood_tag_size = ethernet_header_size + 2;

inline constexpr Mac bridge_group_mac{0x0180'c200'0000};   ///< Of BPDUs.
inline constexpr Mac nearest_bridge_mac{0x0180'c200'000e}; ///< No bridge passes it on, managed or not.

/// Whose frames a switch takes for its control core.
enum class PuntFilter : std::uint8_t {
    bpdus, ///< And ours to the nearest bridge. To a standard bridge, our groups are multicast like any
           ///< other.
    mesh   ///< All of those, and our groups.
};

/// `type` is the two octets after the addresses.
constexpr bool is_protocol_frame(PuntFilter punt_filter, Mac destination, std::uint16_t type) {
    return destination == bridge_group_mac ||
           (destination == nearest_bridge_mac && type == ethertype_control) ||
           (destination.number() >> 8 == protocol_group_mac(0).number() >> 8 &&
            punt_filter == PuntFilter::mesh);
}

/// 01:80:c2:00:00:01 to 0f (pause, LACP, 802.1X, LLDP...) end at the first bridge.
constexpr bool is_link_local(Mac mac) {
    return mac > Mac{0x0180'c200'0000} && mac <= Mac{0x0180'c200'000f};
}

} // namespace meshtree
