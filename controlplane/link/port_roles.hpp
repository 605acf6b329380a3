// The ports of a meshed protocol by role. It keeps any others blocked.
#pragma once

#include "meshtree/port.hpp"

namespace meshtree::link {

struct PortRoles {
    PortSet listening;  ///< Undecided, for 200 ms or more after the carrier came up.
    PortSet hosts;      ///< No switch of the mesh is there. They forward if the edge says so.
    PortSet mesh;       ///< A switch of the mesh is there.
    PortSet joining;    ///< One is there, and the link is waiting for Edge::time_to_join().
    PortSet suspect;    ///< One was there until a moment ago.
    PortSet unanswered; ///< Blocked, and no one other switch's Hellos arrive.

    bool operator==(const PortRoles&) const = default;
};

} // namespace meshtree::link
