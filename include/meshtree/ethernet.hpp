// The facts about Ethernet frames that both planes need.
#pragma once

#include <cstddef>
#include <cstdint>

#include "meshtree/mac.hpp"

namespace meshtree {

inline constexpr std::size_t ethernet_header_size = 14;
inline constexpr std::size_t min_frame_size = 60;            ///< Without the FCS.
inline constexpr std::size_t max_protocol_frame_size = 1514; ///< Without the FCS.

inline constexpr std::uint16_t ethertype_customer_tag = 0x8100; ///< 802.1Q
inline constexpr std::uint16_t ethertype_service_tag = 0x88a8;  ///< 802.1ad
inline constexpr std::uint16_t ethertype_mtp = 0x88b5;          ///< IEEE local experimental 1

/// MTP frames go to this locally administered group ("MTP" in ASCII). The address alone marks a frame as the
/// protocol's, so hosts remain free to use the experimental EtherType.
inline constexpr Mac mtp_group_mac{0x034d'5450'0000};

/// 01:80:c2:00:00:01 to 0f (pause, LACP, 802.1X, LLDP...) end at the first bridge. The address that ends in
/// 00 belongs to spanning tree, and a bridge that does not speak it passes it on.
constexpr bool is_link_local(Mac mac) {
    return mac > Mac{0x0180'c200'0000} && mac <= Mac{0x0180'c200'000f};
}

} // namespace meshtree
