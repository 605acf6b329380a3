// 802.1Q at the edge. Inside a switch and on mesh links every frame of a VLAN has its tag, so the pipelines,
// the tables and the protocols need know nothing of access ports: the tag goes on as a frame enters one, and
// comes off as it leaves. A burst path spares what of that it can: see pipelines/vlans.hpp.
//
// No frame with two tags enters or leaves by a native VLAN, and no 802.1ad frame by any. Wherever the outer
// tag came off, the inner one would choose another VLAN.
#pragma once

#include <cstdint>
#include <span>

#include "api/port_policy.hpp"
#include "meshtree/ethernet.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

inline constexpr std::size_t tag_offset = 2 * Mac::size;
inline constexpr std::size_t tag_size = 4;

enum class Tagging : std::uint8_t {
    keep,   ///< It passes as it is.
    add,    ///< It needs the native VLAN's tag.
    fill,   ///< It has a priority tag, which needs the native VLAN's number.
    strip,  ///< Its tag must come off.
    refuse, ///< It is of no VLAN that the port carries.
};

namespace detail {

/// Zero past the end.
constexpr std::uint16_t word_at(std::span<const std::uint8_t> frame, std::size_t at) {
    return at + 1 < frame.size() ? static_cast<std::uint16_t>(frame[at] << 8 | frame[at + 1]) : 0;
}

constexpr bool is_tag(std::uint16_t type) {
    return type == ethertype_customer_tag || type == ethertype_service_tag;
}

} // namespace detail

/// Of a frame whose tag has come off. One that was long enough for Ethernet must stay so.
constexpr bool needs_padding(std::uint32_t length) {
    return length - std::uint32_t{min_frame_size - tag_size} < tag_size;
}

/// For a frame that has an outer one.
constexpr bool has_inner_tag(std::span<const std::uint8_t> frame) {
    return detail::is_tag(detail::word_at(frame, tag_offset + tag_size));
}

/// For a host's frame, with a whole header, that comes to a port that has VLANs.
inline Tagging on_entering(const PortVlans& port, std::span<const std::uint8_t> frame) {
    const std::uint16_t type = detail::word_at(frame, tag_offset);
    if (type != ethertype_customer_tag) {
        return port.native != 0 && type != ethertype_service_tag ? Tagging::add : Tagging::refuse;
    }
    const std::uint16_t vlan = detail::word_at(frame, tag_offset + 2) & 0xfff;
    if ((vlan == 0 || vlan == port.native) && has_inner_tag(frame)) {
        return Tagging::refuse;
    }
    if (vlan == 0) {
        return port.native != 0 ? Tagging::fill : Tagging::refuse;
    }
    return port.tagged[vlan] ? Tagging::keep : Tagging::refuse;
}

/// For a host's frame that is to leave by a port that has VLANs.
inline Tagging on_leaving(const PortVlans& port, std::span<const std::uint8_t> frame) {
    const std::uint16_t vlan = detail::word_at(frame, tag_offset + 2) & 0xfff;
    if (detail::word_at(frame, tag_offset) != ethertype_customer_tag || vlan == 0) {
        return Tagging::refuse;
    }
    if (vlan == port.native) {
        return has_inner_tag(frame) ? Tagging::refuse : Tagging::strip;
    }
    return port.tagged[vlan] ? Tagging::keep : Tagging::refuse;
}

// In place, for a frame that is writable and has the headroom.
void insert_tag(rte_mbuf* frame, std::uint16_t vlan);
void strip_tag(rte_mbuf* frame);

/// Takes the frame, and returns it with a tag added, filled or stripped: in place, or as a copy if anybody
/// else holds its buffer. Null if there is no buffer for that.
rte_mbuf* retag(rte_mbuf* frame, Tagging change, std::uint16_t vlan);

} // namespace meshtree::dataplane
