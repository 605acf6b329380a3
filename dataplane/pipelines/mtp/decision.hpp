// Where MTP sends one frame.
//
// A frame is either directed, and follows routes over any mesh link, or flooded, and stays on the tree. It
// may change from directed to flooded, when a switch knows no way on, and never back. So it is flooded at
// most once and reaches a host at most once, whatever the tables hold. Such a flood comes back to the first
// switch, which knows by the source where not to send it. So until the source is learned, its frames are
// flooded from the start.
//
// A group destination shows that a frame is flooded. A flooded unicast frame is marked on mesh links by the
// group bit of its source address, which no valid frame uses, so the mark costs no MTU.
#pragma once

#include <cstdint>
#include <optional>

#include "api/drop_reason.hpp"
#include "pipelines/next_hops.hpp"

namespace meshtree::dataplane {

struct MtpFacts {
    PortId ingress{};
    bool group_destination = false;
    bool marked = false;                      ///< The group bit of the source address.
    Location source = Location::unknown;      ///< Read only for unicast that is from a host, or flooded.
    Location destination = Location::unknown; ///< Read only for unicast.
    std::uint32_t flow = 0;                   ///< Read only when a route has several ports.
};

struct MtpDecision {
    PortSet plain;  ///< Ports that get the frame as its host sent it.
    PortSet marked; ///< Ports that get it with the mark.
    std::optional<DropReason> drop{};
};

namespace detail {

constexpr MtpDecision refuse(DropReason reason) {
    return {.drop = reason};
}

constexpr MtpDecision flood(PortSet plain, PortSet marked) {
    return {plain, marked, (plain | marked).empty() ? std::optional{DropReason::no_egress} : std::nullopt};
}

inline MtpDecision flood_unicast(const ForwardingView& view, PortSet up, const MtpFacts& frame) {
    const PortSet ingress{frame.ingress};
    // A directed frame that becomes a flood here has yet to see the branch that it came from.
    const PortSet tree = (frame.marked ? view.tree_ports - ingress : view.tree_ports) & up;
    if (is_remote(frame.destination) && !view.route(frame.destination).next.empty()) {
        return flood({}, tree);
    }
    PortSet hosts = (view.host_ports & up) - ingress;
    if (!view.host_ports.contains(frame.ingress) && is_local(frame.source)) {
        hosts = hosts - view.route(frame.source).next; // Such a flood may come back to its first switch.
    }
    return flood(hosts, tree);
}

} // namespace detail

/// `up` is the ports that are not known to be down, which a worker may learn before the control core does.
inline MtpDecision decide_mtp(const ForwardingView& view, PortSet up, const MtpFacts& frame) {
    const bool from_host = view.host_ports.contains(frame.ingress);
    if (!from_host && !view.mesh_ports.contains(frame.ingress)) {
        return detail::refuse(DropReason::port_blocked);
    }
    if (frame.marked && (from_host || frame.group_destination)) {
        return detail::refuse(DropReason::group_source);
    }
    if ((frame.marked || frame.group_destination) && !from_host && !view.tree_ports.contains(frame.ingress)) {
        return detail::refuse(DropReason::off_tree);
    }
    if (frame.group_destination) {
        return detail::flood(((view.host_ports | view.tree_ports) & up) - PortSet{frame.ingress}, {});
    }

    const PortSet ways = usable_ports(view.route(frame.destination), up);
    const bool stays_on_tree =
        from_host ? !view.route(frame.source).next.contains(frame.ingress) : frame.marked;
    if (ways.empty() || (stays_on_tree && is_remote(frame.destination))) {
        return detail::flood_unicast(view, up, frame);
    }
    // The destination may have been learned at the source's port while the flood was away.
    if (from_host ? ways.contains(frame.ingress) : frame.marked && ways == view.route(frame.source).next) {
        return detail::refuse(DropReason::same_port);
    }
    if (!(ways & view.learning_ports).empty()) {
        return detail::refuse(DropReason::no_egress);
    }
    return {.plain = {port_for_flow(ways, frame.flow)}};
}

} // namespace meshtree::dataplane
