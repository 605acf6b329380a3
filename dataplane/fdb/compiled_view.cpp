#include "fdb/compiled_view.hpp"

namespace meshtree::dataplane {

CompiledView::CompiledView(const ForwardingView& view)
    : ForwardingView{view}, exits(routes.size(), no_exit), first_choice(routes.size() + 1) {
    for (std::size_t location = index(Location::unknown) + 1; location < routes.size(); ++location) {
        const PortSet next = routes[location].next - learning_ports;
        if (next.size() == 1) {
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
}

} // namespace meshtree::dataplane
