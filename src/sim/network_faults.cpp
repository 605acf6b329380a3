// Breaking and mending wires and switches.
#include <algorithm>

#include "sim/network.hpp"
#include "sim/partition.hpp"

namespace meshtree::sim {

void Network::set_fault(std::size_t link, Fault fault) {
    faults_[link] = fault;
    update_wire(wiring_.links[link].a);
    update_wire(wiring_.links[link].b);
    report_fault();
}

void Network::set_state(NodeIndex index, State state) {
    Node& node = nodes_[index];
    const bool alive = state == State::running || state == State::frozen;
    node.state = state;
    node.batch = 0;
    node.wake_at = never;
    if (!alive) {
        node.lulls.reset();
        node.protocol.reset();
        node.view = {};
        node.table.assign(hosts_.size(), Location::unknown);
        node.table_size = 0;
        node.inbox.clear();
        node.commands.clear();
    } else if (!node.protocol) {
        boot(index);
    }
    for (const PortId id : PortSet::first(node.lanes.size())) {
        update_wire({index, id});
        if (const auto peer = port({index, id}).peer) {
            update_wire(*peer);
        }
    }
    wake(index, now_);
    report_fault();
}

void Network::set_noise(double loss, Duration jitter) {
    parameters_.loss = loss;
    parameters_.jitter = jitter;
}

void Network::move_host(HostIndex host, NodeIndex node) {
    hosts_[host] =
        wiring_.hosts[node * parameters_.hosts + host / parameters_.hosts_a_port % parameters_.hosts];
    report_fault();
}

void Network::boot(NodeIndex index) {
    using namespace std::chrono_literals;
    BridgeConfig config{.name = name(index),
                        .mac = switch_mac(index),
                        .priority = wiring_.switches[index].priority,
                        .max_hosts = parameters_.max_hosts,
                        .max_vids = parameters_.max_vids,
                        .hello_interval = parameters_.hello_interval,
                        .spanning_tree = parameters_.spanning_tree,
                        .amstp = parameters_.amstp,
                        .fastpath = parameters_.fastpath,
                        .seed = random_.next(),
                        // No two switches agree on the date, and a restart may set it back.
                        .calendar_offset = random_.up_to(1h)};
    for (const auto& port : wiring_.switches[index].ports) {
        config.ports.push_back({.mac = config.mac,
                                .declared_host = !port.peer && parameters_.declare_host_ports,
                                .declared_mesh = port.peer && parameters_.declare_mt_ports &&
                                                 is_legacy(index) == is_legacy(port.peer->node)});
    }
    Node& node = nodes_[index];
    config.spanning_tree.force_stp |= node.knows_only_stp;
    node.model->on_boot(index, config);
    node.config = config;
    node.protocol = (is_legacy(index) ? find_protocol("rstp") : parameters_.protocol).make(config);
    node.lulls.emplace(*node.protocol, config);
    node.model->on_made(index, *node.protocol);
    node.table.assign(node.model->habits().keeps_tables ? 0 : hosts_.size(), Location::unknown);
    node.clock_skew = random_.up_to(1s);
    node.deadline = now_;
    node.carrier = node.up = {};
}

/// Brings one end's carrier, and whether what it sends gets through, in line with the faults.
void Network::update_wire(End end) {
    Node& node = nodes_[end.node];
    const auto& [peer, link] = port(end);
    const Fault fault = peer ? faults_[link] : Fault::none;

    const bool carrier =
        node.state != State::off && fault != Fault::no_carrier && (!peer || state(peer->node) != State::off);
    if (carrier != node.carrier.contains(end.port) && node.protocol) {
        deliver(
            end.node,
            {.at = now_, .kind = carrier ? Input::Kind::link_up : Input::Kind::link_down, .port = end.port});
    }
    node.carrier.set(end.port, carrier);
    node.up = node.up & node.carrier;
    if (!peer) {
        return;
    }

    const Fault this_way = wiring_.links[link].a == end ? Fault::only_a_to_b : Fault::only_b_to_a;
    const bool intact = carrier && (fault == Fault::none || fault == this_way);
    node.passing.set(end.port, intact && running(end.node) && running(peer->node));
    if (!intact) { // What is on the wire is lost.
        lane(end).broken_at = now_;
        std::erase_if(nodes_[peer->node].inbox, [&, to = peer->port](const Input& input) {
            return input.at > now_ && input.kind == Input::Kind::frame && input.port == to;
        });
    }
}

void Network::report_fault() {
    for (Observer* observer : observers_) {
        observer->on_fault();
    }
}

std::vector<NodeIndex> components(const Network& network, std::optional<std::size_t> without) {
    Partition parts{network.size()};
    const auto& links = network.wiring().links;
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (link != without && network.works(link)) {
            parts.join(links[link].a.node, links[link].b.node);
        }
    }
    std::vector<NodeIndex> lowest(network.size());
    for (NodeIndex node = 0; node < network.size(); ++node) {
        lowest[node] = parts.find(node);
    }
    return lowest;
}

} // namespace meshtree::sim
