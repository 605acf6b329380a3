// Hosts' frames, hop by hop, by the workers' own decision.
#include "sim/network.hpp"

namespace meshtree::sim {

void Network::send(HostIndex source, HostIndex destination, Duration after) {
    const End to = hosts_[source];
    const Duration on_wire{std::uint64_t{parameters_.frame_size} * 8000 / lane(to).megabits};
    copies_.push_back(0);
    launch({.frame = {source, destination, copies_.size() - 1}, .to = to, .sent_at = now_},
           now_ + after + on_wire + parameters_.delay);
}

void Network::report_idle(HostIndex host) {
    if (const NodeIndex node = hosts_[host].node; running(node)) {
        deliver(node, {.at = now_, .kind = Input::Kind::host_idle, .host = host});
    }
}

dataplane::Decision Network::decide(End ingress, const Frame& frame, bool marked) const {
    const Node& node = nodes_[ingress.node];
    const auto find = [&](HostIndex host) {
        return host < hosts_.size() ? node.table[host] : Location::unknown;
    };
    const auto flow =
        static_cast<std::uint32_t>(mix(frame.source << 40 ^ frame.destination << 20 ^ ingress.node));
    return parameters_.protocol.decide(node.view, node.up,
                                       {.ingress = ingress.port,
                                        .group_destination = frame.destination == Frame::everyone,
                                        .marked = marked,
                                        .source = find(frame.source),
                                        .destination = find(frame.destination),
                                        .flow = flow});
}

void Network::launch(Flight flight, Instant at) {
    if (free_flights_.empty()) {
        free_flights_.push_back(flights_.size());
        flights_.emplace_back();
    }
    const std::size_t slot = free_flights_.back();
    free_flights_.pop_back();
    flights_[slot] = flight;
    ++copies_[flight.frame.serial];
    events_.push({at, static_cast<std::uint32_t>(size() + slot)});
}

/// A flight has two events: it arrives and joins the switch's queue, and later it is forwarded.
void Network::on_flight(std::size_t slot) {
    Flight flight = flights_[slot];
    free_flights_.push_back(slot);
    Node& node = nodes_[flight.to.node];
    const auto from = port(flight.to).peer;

    if (running(flight.to.node) && flight.arrived) {
        forward(flight);
    } else if (running(flight.to.node) && (!from || lane(*from).broken_at <= flight.sent_at)) {
        node.forwarding_until =
            std::max(node.forwarding_until, now_) + Duration{std::chrono::seconds{1}} / parameters_.data_rate;
        flight.arrived = true;
        launch(flight, node.forwarding_until);
    }
    if (--copies_[flight.frame.serial] == 0) {
        for (Observer* observer : observers_) {
            observer->on_frame_ended(flight.frame);
        }
    }
}

void Network::forward(const Flight& flight) {
    const auto [node, ingress] = flight.to;
    const Frame& frame = flight.frame;
    const ForwardingView& view = nodes_[node].view;
    if (view.host_ports.contains(ingress) &&
        location(node, frame.source) != view.port_locations[index(ingress)]) {
        deliver(node, {.at = now_, .kind = Input::Kind::host_seen, .port = ingress, .host = frame.source});
    }

    const dataplane::Decision decision = decide(flight.to, frame, flight.marked);
    for (const PortId egress : decision.plain | decision.marked) {
        const End from{node, egress};
        const bool marked = decision.marked.contains(egress);
        bool survives = true;
        for (Observer* observer : observers_) {
            survives &= observer->on_hop(frame, from, marked);
        }
        if (survives && passes(from)) {
            launch({.frame = frame, .to = *port(from).peer, .marked = marked, .sent_at = now_},
                   transmit(from, parameters_.frame_size));
        }
    }
}

} // namespace meshtree::sim
