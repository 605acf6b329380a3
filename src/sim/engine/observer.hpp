// How checks and measurements hear of what happens in a network.
#pragma once

#include "meshtree/protocol.hpp"
#include "sim/engine/frame.hpp"

namespace meshtree::sim {

/// What a control core's turn has done.
struct Turn {
    NodeIndex node = 0;
    Effects effects;
    bool ports_changed = false; ///< In the view, as are the rest.
    bool extension_changed = false;
    PortSet old_mesh_ports;
    PortSet old_tree_ports;
    std::vector<Route> old_routes; ///< In step with effects.routes.
    std::shared_ptr<const ViewExtension> old_extension;
};

/// Is told of each event once it has happened.
class Observer {
public:
    virtual ~Observer() = default;

    virtual void on_turn(const Turn& /*turn*/) {}
    /// A wire, a switch or a host is not as it was.
    virtual void on_fault() {}
    /// `arrival` is when it will reach a running switch, or never.
    virtual void on_protocol_frame(End /*from*/, std::span<const std::uint8_t> /*frame*/,
                                   Instant /*arrival*/) {}
    /// Returning false destroys the frame.
    virtual bool on_hop(const Frame& /*frame*/, const Hop& /*hop*/) { return true; }
    /// No copy of a frame is left, unless in a control core, which may send it on later.
    virtual void on_frame_ended(const Frame& /*frame*/) {}
};

} // namespace meshtree::sim
