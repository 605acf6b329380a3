// Where AMSTP sends one frame.
//
// A directed frame climbs the egress ABridge's tree by root ports. A flood descends the ingress ABridge's,
// and is taken from the root port only. The ingress chooses between the two, and nobody rewrites the outer
// header, so a frame can go round only if root ports form a cycle. The control plane sees that they never do.
#pragma once

#include <optional>

#include "api/drop_reason.hpp"
#include "meshtree/amstp/view.hpp"
#include "pipelines/next_hops.hpp"

namespace meshtree::dataplane {

/// Of a frame that is no protocol frame by its first header.
struct AmstpFacts {
    PortId ingress{};
    bool encapsulated = false; ///< Its first EtherType is `ethertype_encapsulation`.
    HostKey outer_destination; ///< These two are read only if it is.
    HostKey outer_source;

    // Of the host's frame, which is the inner one if there are two. None is read for a frame in transit.
    Mac destination_address;
    Location destination = Location::unknown; ///< Read only for unicast.
    bool resolution = false;                  ///< is_resolution(). Read only if the view `resolves`.
};

struct AmstpDecision {
    PortSet access; ///< Ports that get the host's frame, with no outer header.
    PortSet core;   ///< Ports that get it with one: the header that it came with, or else a new one.
    HostKey egress; ///< The destination of a new header, whose source is the view's `address`.
    /// Where the host's source address is, unless that is unknown: touch it there, and report it if the table
    /// differs. A refused frame may have one too.
    Location source = Location::unknown;
    bool to_control = false; ///< Protocol::on_data_frame() gets it as it came, besides any ports.
    std::optional<DropReason> drop{};
};

/// Whether a frame with this outer destination only passes through, and so needs no host lookup.
inline bool in_transit(const AmstpView& trees, HostKey outer_destination) {
    return outer_destination != trees.address && outer_destination != HostKey{amstp_flood_mac};
}

namespace detail {

/// The root port, or else one alternate. Empty if there is no way.
inline PortSet way_to(const ForwardingView& view, PortSet up, Location location) {
    const PortSet ways = usable_ports(view.route(location), up);
    return ways.empty() ? ways : PortSet{*ways.begin()};
}

inline bool ends_at_a_bridge(Mac destination) {
    return is_link_local(destination) || is_protocol_frame(PuntFilter::mesh, destination, 0);
}

inline AmstpDecision checked(AmstpDecision decision) {
    if ((decision.access | decision.core).empty() && !decision.to_control) {
        decision.drop = DropReason::no_egress;
    }
    return decision;
}

inline AmstpDecision from_access(const ForwardingView& view, const AmstpView& trees, PortSet up,
                                 const AmstpFacts& frame) {
    if (frame.encapsulated) {
        return {.drop = DropReason::encapsulated_on_access};
    }
    if (ends_at_a_bridge(frame.destination_address)) {
        return {.drop = DropReason::link_local};
    }
    AmstpDecision decision{.source = view.port_locations[index(frame.ingress)]};
    if (!view.host_ports.contains(frame.ingress)) {
        decision.drop = DropReason::port_blocked;
        return decision;
    }
    const bool group = frame.destination_address.is_group();
    decision.to_control = trees.resolves && frame.resolution;
    if (decision.to_control && (group || frame.destination_address == trees.address.mac())) {
        return decision; // The control core floods what it cannot answer.
    }

    const PortSet way = group ? PortSet{} : way_to(view, up, frame.destination);
    if (way.empty()) {
        decision.access = (view.host_ports & up) - PortSet{frame.ingress};
        decision.core = trees.branches_of(AmstpView::own_location) & up;
        decision.egress = HostKey{amstp_flood_mac};
    } else if (is_remote(frame.destination)) {
        decision.core = way;
        decision.egress = trees.roots->at(frame.destination);
    } else if (!way.contains(frame.ingress)) {
        decision.access = way;
    } else if (!decision.to_control) {
        decision.drop = DropReason::same_port;
        return decision;
    }
    return checked(decision);
}

inline AmstpDecision from_core(const ForwardingView& view, const AmstpView& trees, PortSet up,
                               const AmstpFacts& frame) {
    if (!frame.encapsulated) {
        return {.drop = DropReason::unencapsulated};
    }
    if (in_transit(trees, frame.outer_destination)) {
        const PortSet way = way_to(view, up, trees.roots->find(frame.outer_destination));
        return {.core = way, .drop = way.empty() ? std::optional{DropReason::no_route} : std::nullopt};
    }

    AmstpDecision decision;
    const Location origin = trees.roots->find(frame.outer_source);
    if (frame.outer_destination != trees.address) {
        if (!view.route(origin).next.contains(frame.ingress)) {
            return {.drop = DropReason::off_tree};
        }
        decision.core = trees.branches_of(origin) & up;
    } else if (frame.destination_address == all_registrars_mac) {
        return {.to_control = true};
    }
    if (ends_at_a_bridge(frame.destination_address)) {
        return {.drop = DropReason::link_local};
    }
    if (!view.host_ports.empty() && origin != AmstpView::own_location) {
        decision.source = origin;
    }
    // Whatever else the table says, the host may have come here without a word.
    const bool local = !frame.destination_address.is_group() && is_local(frame.destination);
    const PortSet way = local ? way_to(view, up, frame.destination) : PortSet{};
    decision.access = way.empty() ? view.host_ports & up : way;
    return checked(decision);
}

} // namespace detail

/// `trees` is AmstpView::of(view), and `up` the ports that are not known to be down.
inline AmstpDecision decide_amstp(const ForwardingView& view, const AmstpView& trees, PortSet up,
                                  const AmstpFacts& frame) {
    if (view.mesh_ports.contains(frame.ingress)) {
        return detail::from_core(view, trees, up, frame);
    }
    if ((view.host_ports | view.learning_ports).contains(frame.ingress)) {
        return detail::from_access(view, trees, up, frame);
    }
    return {.drop = DropReason::port_blocked};
}

} // namespace meshtree::dataplane
