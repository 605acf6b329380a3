// What every protocol does alike about its host ports.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "meshtree/view.hpp"

namespace meshtree {

/// Has a port's hosts learned at `location`, or at none. It gets a route if the port is among the view's host
/// ports, and the port's old location loses its own. Appends the locations whose routes differ.
inline void set_port_location(ForwardingView& view, PortId port, Location location,
                              std::vector<Location>& changed_routes) {
    const auto set_route = [&](Location at, Route route) {
        if (at != Location::unknown && std::exchange(view.routes[index(at)], route) != route) {
            changed_routes.push_back(at);
        }
    };
    if (const Location old = std::exchange(view.port_locations[index(port)], location); old != location) {
        set_route(old, {});
    }
    set_route(location, {.next = view.host_ports & PortSet{port}});
}

/// Most of the hosts are at `port`, or else at `other_switch`.
inline std::string full_table_warning(std::size_t hosts, std::optional<PortId> port,
                                      const std::string& other_switch = "another switch") {
    return fmt::format(
        "the host table is full at {} hosts, and {} has most; new hosts elsewhere displace those, "
        "and frames to hosts that do not fit are flooded; set a --host-limit, or raise --max-hosts",
        hosts, port ? fmt::format("port {}", port_number(*port)) : other_switch);
}

} // namespace meshtree
