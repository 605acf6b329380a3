#include "features/egress_filter.hpp"

#include "features/tagging.hpp"

namespace meshtree::dataplane {

EgressPorts filter_egress(const CompiledView& view, std::span<const std::uint8_t> frame, PortSet ports) {
    EgressPorts result;
    for (const PortId port : ports& view.vlan_ports) {
        if (const Tagging change = on_leaving(*view.vlans[index(port)], frame); change != Tagging::keep) {
            (change == Tagging::strip ? result.untagged : result.refusing).add(port);
        }
    }
    return result;
}

} // namespace meshtree::dataplane
