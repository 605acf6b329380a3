#include "protocols/amstp/sim/instance_trees.hpp"

#include "meshtree/amstp/view.hpp"
#include "sim/engine/partition.hpp"

namespace meshtree::sim {
namespace {

NodeIndex root_at(const AmstpView& trees, Location location) {
    return Network::switch_with(trees.roots->at(location).mac());
}

} // namespace

InstanceTrees::InstanceTrees(Checker& checker)
    : checker_{checker}, network_{checker.network()}, search_{network_.wiring()},
      places_(network_.size() * network_.size()), parts_(network_.size()),
      carrying_(network_.wiring().links.size()) {}

void InstanceTrees::on_turn(const Turn& turn) {
    if (!turn.effects.view_changed || network_.is_legacy(turn.node)) {
        return;
    }
    for (const Location location : turn.effects.routes) {
        if (is_remote(location)) {
            follow_route(turn.node, location);
        }
    }
    if (turn.extension_changed) {
        follow_branches(turn);
    }
    for (const PortId port : network_.view(turn.node).mesh_ports - turn.old_mesh_ports) {
        if (const auto peer = network_.port({turn.node, port}).peer) {
            look_behind(*peer);
        }
    }
}

void InstanceTrees::follow_route(NodeIndex node, Location location) {
    const ForwardingView& view = network_.view(node);
    const NodeIndex root = root_at(AmstpView::of(view), location);
    const Route route = view.route(location);
    if (root >= network_.size()) {
        return checker_.report(fmt::format("{} routes to an instance with no root", network_.name(node)));
    }
    Place& here = place(root, node);
    const PortSet ways = route.next | route.alternates;
    const bool grown = !(ways - std::exchange(here.ways, ways)).empty();
    const auto root_port = route.next.empty() ? std::nullopt : std::optional{*route.next.begin()};
    if (std::exchange(here.root_port, root_port) != root_port) {
        update_fed(root, node);
    }
    const Envelope flood{.destination = HostKey{amstp_flood_mac},
                         .source = HostKey{Network::switch_mac(root)}};
    for (const PortId port : view.mesh_ports - ways) {
        if (network_.decide({.at = {node, port}, .envelope = flood}).admitted) {
            checker_.report(fmt::format("{} takes the floods of {} from port {}", network_.name(node),
                                        network_.name(root), port_number(port)));
        }
    }
    if (grown) {
        look_for_cycle(root, node);
    }
}

void InstanceTrees::follow_branches(const Turn& turn) {
    const AmstpView& trees = AmstpView::of(network_.view(turn.node));
    const auto* old = static_cast<const AmstpView*>(turn.old_extension.get());
    for (std::size_t slot = 0; slot < trees.branches.size(); ++slot) {
        const PortSet before = old != nullptr ? old->branches_of(remote_location(slot)) : PortSet{};
        const PortSet branches = trees.branches[slot];
        if (branches == before) {
            continue;
        }
        const NodeIndex root = root_at(trees, remote_location(slot));
        places_.at(root * network_.size() + turn.node).branches = branches;
        for (const PortId port : (branches - before) | (before - branches)) {
            update_fed(root, network_.port({turn.node, port}).peer.value().node);
        }
    }
}

void InstanceTrees::update_fed(NodeIndex root, NodeIndex node) {
    Place& here = place(root, node);
    const auto parent = here.root_port ? network_.port({node, *here.root_port}).peer : std::nullopt;
    const bool fed = parent && parts_[root] == parts_[node] && network_.passes(*parent) &&
                     place(root, parent->node).branches.contains(parent->port);
    fed_ = fed_ + (fed ? 1 : 0) - (std::exchange(here.fed, fed) ? 1 : 0);
}

void InstanceTrees::on_fault() {
    const auto& links = network_.wiring().links;
    Partition parts{network_.size()};
    for (std::size_t link = 0; link < links.size(); ++link) {
        const auto [a, b] = links[link];
        if (network_.works(link) && !network_.is_legacy(a.node) && !network_.is_legacy(b.node)) {
            parts.join(a.node, b.node);
        }
    }
    std::vector<std::size_t> sizes(network_.size());
    to_feed_ = 0;
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        parts_[node] = parts.find(node);
        to_feed_ += 2 * sizes[parts_[node]]++;
        const bool gone = !network_.running(node) && network_.state(node) != Network::State::frozen;
        for (NodeIndex root = 0; gone && root < network_.size(); ++root) {
            place(root, node) = {.fed = place(root, node).fed};
        }
    }
    for (NodeIndex root = 0; root < network_.size(); ++root) {
        for (NodeIndex node = 0; node < network_.size(); ++node) {
            update_fed(root, node);
        }
    }
    // A wire that has come back may close a cycle of ports that were already there.
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (carries(links[link].a) && !carrying_[link]) {
            look_behind(links[link].a);
            look_behind(links[link].b);
        }
        carrying_[link] = carries(links[link].a);
    }
}

bool InstanceTrees::carries(End end) const {
    const auto peer = network_.port(end).peer;
    return peer && (network_.passes(end) || network_.passes(*peer));
}

/// In each instance that leaves by a port.
void InstanceTrees::look_behind(End end) {
    for (NodeIndex root = 0; root < network_.size(); ++root) {
        if (place(root, end.node).ways.contains(end.port)) {
            look_for_cycle(root, end.node);
        }
    }
}

void InstanceTrees::look_for_cycle(NodeIndex root, NodeIndex start) {
    const auto leads = [&](End from, End to) {
        return place(root, from.node).ways.contains(from.port) &&
               network_.view(to.node).mesh_ports.contains(to.port) && carries(from);
    };
    if (const auto last = search_.through(start, leads)) {
        checker_.report(fmt::format("the instance of {} has a cycle through {}-{}", network_.name(root),
                                    network_.name(*last), network_.name(start)));
    }
}

} // namespace meshtree::sim
