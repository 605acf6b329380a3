#include "sim/checks/single_tree.hpp"

#include "sim/engine/names.hpp"

namespace meshtree::sim {

/// The links on which a standard may loop are joined last, so that no other cycle can hide behind theirs.
void look_for_flooding_cycle(Checker& checker, Partition parts, std::vector<std::size_t> links) {
    const Network& network = checker.network();
    const auto closes = [&](Partition& joined, std::size_t link) {
        return !joined.join(network.wiring().links[link].a.node, network.wiring().links[link].b.node);
    };
    std::vector<std::size_t> closing;
    if (Partition trial = parts; std::ranges::any_of(links, std::bind_front(closes, std::ref(trial)))) {
        std::ranges::stable_sort(links, {}, [&](std::size_t link) { return checker.claim_to_blame(link); });
        std::ranges::copy_if(links, std::back_inserter(closing), std::bind_front(closes, std::ref(parts)));
    }
    if (!closing.empty() && checker.loop_cause_on(closing.front()).empty()) {
        return checker.report(fmt::format("the flooding links form a cycle through {}",
                                          link_name(network.topology(), closing.front())));
    }
    checker.report_known_loops(closing);
}

SingleTree::SingleTree(Checker& checker)
    : checker_{checker}, network_{checker.network()}, nodes_(network_.size()),
      directions_(network_.wiring().links.size()) {}

void SingleTree::on_turn(const Turn& turn) {
    bool grown = false;
    if (turn.ports_changed || turn.extension_changed) {
        probe(turn.node);
        for (const auto& port : network_.wiring().switches[turn.node].ports) {
            grown |= port.peer && update_link(port.index);
        }
    }
    if (grown || checker_.in_known_loop()) {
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
    return now != 0 && before == 0;
}

void SingleTree::look_for_cycle() {
    std::vector<std::size_t> links;
    for (std::size_t link = 0; link < directions_.size(); ++link) {
        if (floods(link)) {
            links.push_back(link);
        }
    }
    look_for_flooding_cycle(checker_, Partition{network_.size()}, std::move(links));
}

} // namespace meshtree::sim
