#include "sim/invariants/single_tree.hpp"

#include "sim/partition.hpp"

namespace meshtree::sim {

SingleTree::SingleTree(Checker& checker)
    : checker_{checker}, network_{checker.network()}, nodes_(network_.size()),
      directions_(network_.wiring().links.size()) {}

void SingleTree::on_turn(const Turn& turn) {
    if (!turn.ports_changed && !turn.extension_changed) {
        return;
    }
    probe(turn.node);
    bool grown = false;
    for (const auto& port : network_.wiring().switches[turn.node].ports) {
        grown |= port.peer && update_link(port.index);
    }
    if (grown || checker_.in_lapse()) {
        look_for_cycle();
    }
}

void SingleTree::on_fault() {
    const std::vector<NodeIndex> parts = components(network_);
    links_to_span_ = 0;
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        probe(node);
        links_to_span_ += parts[node] != node ? 1 : 0;
    }
    for (std::size_t link = 0; link < directions_.size(); ++link) {
        update_link(link);
    }
    look_for_cycle();
}

/// Tries a broadcast at every port. One whose carrier is back takes frames in before it sends any.
void SingleTree::probe(NodeIndex node) {
    Flooding& flooding = nodes_[node] = {};
    const std::size_t ports = network_.running(node) ? network_.wiring().switches[node].ports.size() : 0;
    for (const PortId port : PortSet::first(ports)) {
        const Decision decision = network_.decide({.at = {node, port}});
        flooding.emits = flooding.emits | decision.ports();
        flooding.accepts.set(port, decision.admitted || !decision.ports().empty());
    }
}

bool SingleTree::carries_floods(End from) const {
    const End to = *network_.port(from).peer;
    const Flooding& sender = nodes_[from.node];
    // A switch with one open port and no hosts emits nothing, but the link is its share of the tree.
    return network_.passes(from) &&
           (sender.emits | (sender.accepts & network_.ports_up(from.node))).contains(from.port) &&
           nodes_[to.node].accepts.contains(to.port);
}

/// Returns whether the link has begun to flood.
bool SingleTree::update_link(std::size_t link) {
    const auto [a, b] = network_.wiring().links[link];
    const auto now = static_cast<std::uint8_t>((carries_floods(a) ? 1 : 0) + (carries_floods(b) ? 1 : 0));
    const std::uint8_t before = std::exchange(directions_[link], now);
    two_way_links_ = two_way_links_ + now / 2 - before / 2;
    if (now != before) {
        checker_.note_flooding_change();
    }
    return now != 0 && before == 0;
}

/// The links on which a standard has lapsed are joined last, so that no other cycle can hide behind theirs.
void SingleTree::look_for_cycle() {
    Partition parts{network_.size()};
    const auto& links = network_.wiring().links;
    const auto closes_cycle = [&](std::size_t link) {
        return !parts.join(links[link].a.node, links[link].b.node);
    };
    std::vector<std::size_t> lapsed;
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (floods(link) && !checker_.lapse_on(link).empty()) {
            lapsed.push_back(link);
        } else if (floods(link) && closes_cycle(link)) {
            checker_.report(fmt::format("the flooding links form a cycle through {}-{}",
                                        network_.name(links[link].a.node),
                                        network_.name(links[link].b.node)));
            return;
        }
    }
    const auto closer = std::ranges::find_if(lapsed, closes_cycle);
    checker_.report_lapse(closer == lapsed.end() ? "" : checker_.lapse_on(*closer));
}

} // namespace meshtree::sim
