#include "sim/checks/route_cycles.hpp"

namespace meshtree::sim {
namespace {

PortSet ways(const ForwardingView& view, Location location) {
    const Route route = view.route(location);
    return route.next | route.alternates;
}

} // namespace

RouteCycles::RouteCycles(Checker& checker)
    : checker_{checker}, network_{checker.network()}, passing_(network_.size()), search_{network_.wiring()} {}

void RouteCycles::on_turn(const Turn& turn) {
    if (turn.effects.view_changed) {
        check_new_routes(turn);
    }
    for (const HostChange& change : turn.effects.hosts) {
        look_for_cycle(turn.node, Network::host_with(change.key));
    }
}

/// A wire that has come back may close a cycle of routes that were already there.
void RouteCycles::on_fault() {
    for (const auto& [a, b] : network_.wiring().links) {
        for (const End end : {a, b}) {
            const bool back = network_.passes(end) && !passing_[end.node].contains(end.port);
            passing_[end.node].set(end.port, network_.passes(end));
            for (HostIndex host = 0; back && host < network_.host_count(); ++host) {
                look_for_cycle(end.node, host);
            }
        }
    }
}

/// Only a route that has gained a port can have closed a cycle.
void RouteCycles::check_new_routes(const Turn& turn) {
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
            look_for_cycle(turn.node, host);
        }
    }
}

void RouteCycles::look_for_cycle(NodeIndex start, HostIndex host) {
    if (ways(network_.view(start), network_.location(start, host)).empty()) {
        return;
    }
    const auto leads = [&](End from, End to) {
        const ForwardingView& view = network_.view(to.node);
        return ways(network_.view(from.node), network_.location(from.node, host)).contains(from.port) &&
               network_.passes(from) && !network_.is_legacy(to.node) &&
               (view.mesh_ports | view.host_ports).contains(to.port);
    };
    if (const auto last = search_.through(start, leads)) {
        checker_.report(fmt::format("the routes to {} form a cycle through {}-{}", network_.host_name(host),
                                    network_.name(*last), network_.name(start)));
    }
}

} // namespace meshtree::sim
