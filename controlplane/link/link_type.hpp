// What lies at the far end of a port, as the edge's probes tell the links of the mesh.
#pragma once

#include <cstdint>

namespace meshtree {

enum class LinkType : std::uint8_t {
    unknown,        ///< Hellos may be coming through a switch, so no session opens.
    point_to_point, ///< A cable, or a port that is declared to be of the mesh.
    shared,         ///< No Hello is sent or believed, and the port becomes a host port.
};

} // namespace meshtree
