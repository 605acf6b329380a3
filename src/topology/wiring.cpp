// Ports are handed out in one pass over the links and one over the switches.
#include "topology/wiring.hpp"

#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::topology {

Wiring wire(const Topology& topology, std::size_t hosts_per_switch) {
    Wiring wiring;
    for (std::size_t node = 0; node < topology.switches.size(); ++node) {
        wiring.switches.push_back({.priority = static_cast<std::uint16_t>(node < 2 ? 4096 << node : 32768)});
    }
    const auto plug = [&](std::size_t node, std::size_t cable) {
        auto& ports = wiring.switches[node].ports;
        if (ports.size() == max_ports) {
            throw std::runtime_error{
                fmt::format("switch {} would need more than {} ports; give it fewer links or hosts",
                            topology.switches[node], max_ports)};
        }
        ports.push_back({.index = cable});
        return End{node, port_at(ports.size() - 1)};
    };
    for (const Link& link : topology.links) {
        const End a = plug(link.a, wiring.links.size());
        const End b = plug(link.b, wiring.links.size());
        wiring.switches[a.node].ports[index(a.port)].peer = b;
        wiring.switches[b.node].ports[index(b.port)].peer = a;
        wiring.links.push_back({a, b});
    }
    for (std::size_t node = 0; node < topology.switches.size(); ++node) {
        for (std::size_t host = 0; host < hosts_per_switch; ++host) {
            wiring.hosts.push_back(plug(node, wiring.hosts.size()));
        }
    }
    return wiring;
}

} // namespace meshtree::topology
