#include "sim/checker.hpp"

#include <algorithm>

#include "common/duration.hpp"
#include "sim/partition.hpp"

namespace meshtree::sim {
namespace {

PortSet ways(const ForwardingView& view, Location location) {
    const Route route = view.route(location);
    return route.next | route.alternates;
}

} // namespace

Checker::Checker(Network& network)
    : network_{network}, nodes_(network.size()), flooding_(network.wiring().links.size()),
      black_hole_(flooding_.size()), first_ports_{0} {
    for (const auto& node : network.wiring().switches) {
        first_ports_.push_back(first_ports_.back() + node.ports.size());
    }
    searches_.fill({.visits = std::vector<std::uint64_t>(network.size())});
    network.watch(*this);
    on_fault();
}

void Checker::on_turn(const Turn& turn) {
    const NodeIndex node = turn.node;
    if (turn.ports_changed) {
        probe(node);
        bool grown = false;
        for (const auto& port : network_.wiring().switches[node].ports) {
            grown |= port.peer && update_link(port.index);
        }
        if (grown) {
            look_for_flooding_cycle();
        }
        update_wholeness();
    }
    if (turn.effects.view_changed) {
        check_new_routes(turn);
    }
    for (const HostChange& change : turn.effects.hosts) {
        look_for_directed_cycle(node, Network::host_with(change.key));
    }
}

void Checker::on_fault() {
    const std::vector<NodeIndex> parts = components(network_);
    links_to_span_ = 0;
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        probe(node);
        links_to_span_ += parts[node] != node ? 1 : 0;
    }
    for (std::size_t link = 0; link < flooding_.size(); ++link) {
        const auto [a, b] = network_.wiring().links[link];
        update_link(link);
        // A wire that has come back may close a cycle of routes that were already there.
        for (const End end : {a, b}) {
            const bool back = network_.passes(end) && !nodes_[end.node].passing.contains(end.port);
            nodes_[end.node].passing.set(end.port, network_.passes(end));
            for (HostIndex host = 0; back && host < network_.host_count(); ++host) {
                look_for_directed_cycle(end.node, host);
            }
        }
    }
    look_for_flooding_cycle();
    update_wholeness();
}

bool Checker::on_hop(const Frame& frame, End from, bool marked) {
    const auto [found, fresh] = trails_.try_emplace(frame.serial);
    Trail& trail = found->second;
    if (fresh) {
        trail = {std::vector<bool>(2 * first_ports_.back()), 0, network_.tally().table_changes,
                 flooding_changes_};
    }
    const std::size_t way = 2 * (first_ports_[from.node] + index(from.port)) + (marked ? 1 : 0);
    const bool again = trail.crossed[way];
    trail.crossed[way] = true;
    if (!again) {
        return true;
    }

    const bool to_host = !network_.port(from).peer;
    const bool excused = to_host ? trail.flooding_changes != flooding_changes_
                                 : trail.flooding_changes != flooding_changes_ ||
                                       trail.table_changes != network_.tally().table_changes;
    if (excused && ++trail.repeats <= trail.crossed.size()) {
        duplicates_ += to_host ? 1 : 0;
        return true;
    }
    report(fmt::format("a frame from {} left port {} of {} again", network_.host_name(frame.source),
                       port_number(from.port), network_.name(from.node)));
    return false;
}

/// Tries a broadcast at every port.
void Checker::probe(NodeIndex node) {
    Flooding& flooding = nodes_[node];
    flooding.accepts = flooding.emits = {};
    for (const PortId port : network_.running(node) ? network_.ports_up(node) : PortSet{}) {
        const dataplane::Decision decision = network_.decide({node, port}, Frame{}, false);
        const PortSet out = decision.plain | decision.marked;
        flooding.emits = flooding.emits | out;
        flooding.accepts.set(port, !out.empty() || decision.refusal == dataplane::Refusal::nowhere_to_go);
    }
}

bool Checker::carries_floods(End from) const {
    const End to = *network_.port(from).peer;
    const Flooding& sender = nodes_[from.node];
    // A switch with one open port and no hosts emits nothing, but the link is its share of the tree.
    return network_.passes(from) && (sender.emits | sender.accepts).contains(from.port) &&
           nodes_[to.node].accepts.contains(to.port);
}

/// Returns whether the link has begun to flood.
bool Checker::update_link(std::size_t link) {
    const auto [a, b] = network_.wiring().links[link];
    const auto swallows = [this](End end) {
        return network_.running(end.node) && !network_.passes(end) &&
               (network_.view(end.node).mesh_ports & network_.ports_up(end.node)).contains(end.port);
    };
    const bool hole = swallows(a) || swallows(b);
    black_holes_ = black_holes_ + (hole ? 1 : 0) - (black_hole_[link] ? 1 : 0);
    black_hole_[link] = hole;

    const auto directions =
        static_cast<std::uint8_t>((carries_floods(a) ? 1 : 0) + (carries_floods(b) ? 1 : 0));
    const std::uint8_t before = std::exchange(flooding_[link], directions);
    two_way_links_ = two_way_links_ + directions / 2 - before / 2;
    flooding_changes_ += directions != before ? 1 : 0;
    return directions != 0 && before == 0;
}

void Checker::look_for_flooding_cycle() {
    Partition parts{network_.size()};
    const auto& links = network_.wiring().links;
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (floods(link) && !parts.join(links[link].a.node, links[link].b.node)) {
            report(fmt::format("the flooding links form a cycle through {}-{}",
                               network_.name(links[link].a.node), network_.name(links[link].b.node)));
            return;
        }
    }
}

/// Only a route that has gained a port can have closed a cycle.
void Checker::check_new_routes(const Turn& turn) {
    const ForwardingView& view = network_.view(turn.node);
    const bool more_ports = !(view.mesh_ports - turn.old_mesh_ports).empty();
    grown_.resize(std::max(grown_.size(), view.routes.size()));
    const std::uint64_t serial = ++publications_;
    bool any = false;
    for (std::size_t i = 0; i < turn.old_routes.size(); ++i) {
        const Route& old = turn.old_routes[i];
        if (!(ways(view, turn.effects.routes[i]) - old.next - old.alternates).empty()) {
            grown_[index(turn.effects.routes[i])] = serial;
            any = true;
        }
    }
    for (HostIndex host = 0; (more_ports || any) && host < network_.host_count(); ++host) {
        const Location location = network_.location(turn.node, host);
        const bool grown = index(location) < grown_.size() && grown_[index(location)] == serial;
        if (grown || (more_ports && location != Location::unknown)) {
            look_for_directed_cycle(turn.node, host);
        }
    }
}

/// There was no cycle before this switch changed, so any cycle passes through it. The search goes forwards
/// and backwards by turns, and ends when either runs out: new routes mostly have few switches behind them.
void Checker::look_for_directed_cycle(NodeIndex start, HostIndex host) {
    const auto leads = [&](End from, End to) {
        const ForwardingView& view = network_.view(to.node);
        return ways(network_.view(from.node), network_.location(from.node, host)).contains(from.port) &&
               network_.passes(from) && (view.mesh_ports | view.host_ports).contains(to.port);
    };
    ++search_;
    for (Search& search : searches_) {
        search.frontier.assign(1, start);
    }
    for (bool forwards = false; !searches_[forwards ? 1 : 0].frontier.empty(); forwards = !forwards) {
        Search& search = searches_[forwards ? 1 : 0];
        const NodeIndex node = search.frontier.back();
        search.frontier.pop_back();
        const auto& ports = network_.wiring().switches[node].ports;
        for (const PortId port : PortSet::first(ports.size())) {
            const std::optional<End>& peer = ports[index(port)].peer;
            if (!peer || search.visits[peer->node] == search_ ||
                !(forwards ? leads({node, port}, *peer) : leads(*peer, {node, port}))) {
                continue;
            }
            if (peer->node == start) {
                report(fmt::format("the routes to {} form a cycle through {}-{}", network_.host_name(host),
                                   network_.name(node), network_.name(start)));
                return;
            }
            search.visits[peer->node] = search_;
            search.frontier.push_back(peer->node);
        }
    }
}

void Checker::update_wholeness() {
    if (two_way_links_ < links_to_span_ || black_holes_ != 0) {
        whole_since_ = never;
    } else if (whole_since_ == never) {
        whole_since_ = network_.now();
        messages_until_whole_ = network_.tally().messages;
    }
}

void Checker::report(const std::string& what) {
    if (loops_++ == 0) {
        first_loop_ = fmt::format("at {} {}", format_duration(network_.now().time_since_epoch()), what);
    }
}

} // namespace meshtree::sim
