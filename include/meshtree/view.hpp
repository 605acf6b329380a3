// The small table: all that a worker needs to know of the topology. The control core builds it and swaps it
// whole; a published view is never written.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "meshtree/host.hpp"
#include "meshtree/port.hpp"

namespace meshtree {

/// The way to one location. Any mix of `next` and `alternates`, at any switches, is free of loops.
struct Route {
    PortSet next;       ///< The best ports, of equal cost. Empty when there is no way.
    PortSet alternates; ///< Longer ways, for when every best port is down.

    bool operator==(const Route&) const = default;
};

/// What one protocol's pipeline needs beyond the common view. Each has a view.hpp in its own folder.
struct ViewExtension {
    virtual ~ViewExtension() = default;
};

/// Where frames travel behind the flood tag, in place of the mark in the source address.
struct FloodTagging {
    Mac source;          ///< Of the tags that this switch writes.
    PortSet ports;       ///< The mesh ports whose neighbours read and write it.
    PortSet every_frame; ///< Those of them at which a frame that is not flooded gets one too.

    bool operator==(const FloodTagging&) const = default;
};

struct ForwardingView {
    PortSet host_ports; ///< Hosts are learned here, and floods enter and leave.
    PortSet mesh_ports; ///< Another switch is at the far end; directed frames pass.
    PortSet tree_ports; ///< The mesh ports that carry floods too.
    /// Spanning tree is about to open these: hosts are learned, and no frame enters or leaves.
    PortSet learning_ports;
    FloodTagging flood_tagging;

    /// For each host port and learning port, the location that its hosts are learned at.
    std::array<Location, max_ports> port_locations{};

    /// Indexed by location. The host table may be ahead of the view, and name a location past the end.
    std::vector<Route> routes = std::vector<Route>(first_remote_location);

    /// Never written once it is here: a change makes a new one.
    std::shared_ptr<const ViewExtension> extension;

    Route route(Location location) const {
        return index(location) < routes.size() ? routes[index(location)] : Route{};
    }

    bool operator==(const ForwardingView&) const = default;
};

} // namespace meshtree
