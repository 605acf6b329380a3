// Choosing among the ports of a route.
#pragma once

#include "meshtree/view.hpp"

namespace meshtree::dataplane {

/// The ports that a directed frame may leave by: the best that are up, or else the alternates that are.
constexpr PortSet usable_ports(Route route, PortSet up) {
    const PortSet best = route.next & up;
    return best.empty() ? route.alternates & up : best;
}

/// Keeps a flow on one of several ports.
constexpr PortId port_for_flow(PortSet ports, std::uint32_t flow) {
    return ports.nth(static_cast<unsigned>(std::uint64_t{flow} * ports.size() >> 32));
}

} // namespace meshtree::dataplane
