// Which port each cable goes into, and which switch is root. The lab and the simulator both follow it, so
// that a topology gives the same VIDs in either.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "meshtree/port.hpp"
#include "topology/topology.hpp"

namespace meshtree::topology {

struct End {
    std::size_t node = 0; ///< An index into Topology::switches.
    PortId port{};

    bool operator==(const End&) const = default;
};

/// A switch's ports are its links in the topology's order (two for a self-loop), and then its hosts.
struct Wiring {
    struct Cable {
        End a;
        End b;
    };
    struct Port {
        std::optional<End> peer; ///< None for a host port.
        std::size_t index = 0;   ///< Into `links` if there is a peer, and else into `hosts`.
    };
    struct Switch {
        std::uint16_t priority = 0; ///< 4096 for the first, 8192 for the second, 32768 for the rest.
        std::vector<Port> ports;
    };

    std::vector<Switch> switches; ///< In step with Topology::switches.
    std::vector<Cable> links;     ///< In step with Topology::links.
    std::vector<End> hosts;       ///< Those of the first switch, then those of the second, and so on.
};

/// Throws std::runtime_error if a switch would need more than max_ports.
Wiring wire(const Topology& topology, std::size_t hosts_per_switch = 1);

} // namespace meshtree::topology
