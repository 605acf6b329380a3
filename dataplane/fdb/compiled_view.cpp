#include "fdb/compiled_view.hpp"

namespace meshtree::dataplane {

CompiledView::CompiledView(const ForwardingView& view)
    : ForwardingView{view}, exits(routes.size(), no_exit), first_choice(routes.size() + 1) {
    for (std::size_t location = index(Location::unknown) + 1; location < routes.size(); ++location) {
        const PortSet next = routes[location].next - learning_ports;
        // The burst path knows a frame that would go back by its location, so a host port must have only one.
        if (next.size() == 1 && (!host_ports.contains(*next.begin()) ||
                                 location == index(port_locations[index(*next.begin())]))) {
            exits[location] = static_cast<Exit>(*next.begin());
        } else if (!next.empty() && (next & host_ports).empty()) {
            exits[location] = several_exits;
            for (const PortId port : next) {
                choices.push_back(static_cast<Exit>(port));
            }
        }
        exit_ports = exit_ports | next;
        first_choice[location + 1] = static_cast<std::uint32_t>(choices.size());
    }
    static const PortVlans none{.tagged = ~VlanSet{}};
    vlans.fill(&none);
    for (std::size_t port = 0; port < max_ports; ++port) {
        ingress[port] = ingress::closed(port_at(port));
    }
    for (const PortId port : mesh_ports) {
        ingress[index(port)] |= ingress::mesh;
    }
    for (const PortId port : host_ports) {
        ingress[index(port)] |= ingress::host | index(port_locations[index(port)]);
    }
}

void CompiledView::set_vlans(PortId port, const PortVlans& port_vlans) {
    const std::uint16_t native = port_vlans.native;
    vlan_ports.add(port);
    vlans[index(port)] = &port_vlans;
    ingress[index(port)] |= std::uint32_t{native != 0 ? native : form::refused_at_ingress} << 16;
    untagged_forms[index(port)] = native != 0 ? native : form::refused_at_egress;
}

} // namespace meshtree::dataplane
