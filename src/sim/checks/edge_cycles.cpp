#include "sim/checks/edge_cycles.hpp"

#include "sim/checks/single_tree.hpp"

namespace meshtree::sim {

void EdgeCycles::on_turn(const Turn& turn) {
    if (turn.ports_changed || checker_.in_known_loop()) {
        on_fault();
    }
}

void EdgeCycles::on_fault() {
    const auto sends = [this](End end) {
        return network_.passes(end) && network_.ports_up(end.node).contains(end.port);
    };
    Partition meshes{network_.size()};
    std::vector<std::size_t> open;
    const auto& links = network_.wiring().links;
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (!sends(links[link].a) && !sends(links[link].b)) {
            continue;
        }
        if (network_.has_both_ends_in(&ForwardingView::mesh_ports, link)) {
            meshes.join(links[link].a.node, links[link].b.node);
        } else if (network_.has_both_ends_in(&ForwardingView::host_ports, link)) {
            open.push_back(link);
        }
    }
    look_for_flooding_cycle(checker_, std::move(meshes), std::move(open));
}

} // namespace meshtree::sim
