#include "sim/engine/network.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/engine/partition.hpp"
#include "stp/bpdu.hpp"

namespace meshtree::sim {
namespace {

constexpr Mac multicast_mac{0x0100'5e00'00fb};
constexpr Mac unknown_mac{0x0a00'0000'0001};
constexpr std::size_t wire_overhead = 24; // Preamble, FCS and the gap between frames.

bool is_rst_bpdu(ByteView frame) {
    const auto decoded = stp::decode(frame);
    return std::holds_alternative<stp::Bpdu>(decoded) &&
           std::get<stp::Bpdu>(decoded).type == stp::Bpdu::Type::rst;
}

} // namespace

Network::Network(topology::Topology topology, Parameters parameters)
    : topology_{std::move(topology)}, parameters_{std::move(parameters)},
      wiring_{topology::wire(topology_, parameters_.hosts)}, random_{parameters_.seed},
      nodes_(topology_.switches.size()), faults_(topology_.links.size()) {
    for (const End port : wiring_.hosts) {
        hosts_.insert(hosts_.end(), parameters_.hosts_a_port, port);
    }
    if (parameters_.max_hosts == 0) {
        parameters_.max_hosts = hosts_.size();
    }
    for (NodeIndex node = 0; node < size(); ++node) {
        for (const auto& port : wiring_.switches[node].ports) {
            const std::uint32_t given = port.peer ? topology_.links[port.index].megabits : 0;
            nodes_[node].lanes.push_back({.megabits = given != 0 ? given : parameters_.megabits});
        }
        first_ports_.push_back(first_ports_.back() + nodes_[node].lanes.size());
    }
    models_.push_back(parameters_.protocol.attach(*this));
    if (!parameters_.legacy.empty() && parameters_.protocol.meshed) {
        models_.push_back(standard_bridge().attach(*this));
    }
    for (NodeIndex node = 0; node < size(); ++node) {
        const auto legacy = parameters_.legacy.find(name(node));
        nodes_[node].model = (legacy != parameters_.legacy.end() ? models_.back() : models_.front()).get();
        nodes_[node].knows_only_stp = legacy != parameters_.legacy.end() && legacy->second;
    }
    for (NodeIndex node = 0; node < size(); ++node) {
        set_state(node, State::running);
    }
    for (const auto& model : models_) {
        watch(*model);
    }
}

void Network::run_until(Instant end, const std::function<bool()>& done) {
    while (!events_.empty() && events_.top().at <= end) {
        if (done && done()) {
            return;
        }
        const Event event = events_.top();
        events_.pop();
        now_ = event.at;
        if (event.subject >= first_task) {
            tasks_.extract(event.subject).mapped()();
        } else if (event.subject >= size()) {
            traffic_.on_flight(event.subject - size());
        } else if (nodes_[event.subject].wake_at == now_) {
            on_wake(event.subject);
        }
    }
    now_ = end;
}

void Network::call_after(Duration time, std::function<void()> task) {
    const std::uint32_t subject = first_task | next_task_++;
    tasks_.emplace(subject, std::move(task));
    events_.push({now_ + time, subject});
}

bool Network::settled(const Node& node) const {
    return node.state != State::running || node.core.settled(now_);
}

bool Network::settled() const {
    return std::ranges::all_of(nodes_, [this](const Node& node) { return settled(node); });
}

bool Network::restless(NodeIndex node, Instant since) const {
    return nodes_[node].active_at >= since || !settled(nodes_[node]);
}

bool Network::views_published() const {
    return std::ranges::all_of(nodes_, [](const Node& node) { return node.core.view_published(); });
}

Mac Network::address_of(HostIndex destination) {
    switch (destination) {
    case Frame::everyone:
        return broadcast_mac;
    case Frame::group:
        return multicast_mac;
    case Frame::unknown:
        return unknown_mac;
    default:
        return host_key(destination).mac();
    }
}

std::string Network::host_name(HostIndex host) const {
    const std::size_t each = parameters_.hosts * parameters_.hosts_a_port;
    const std::string home = fmt::format("h{}", name(host / each));
    return host % each == 0 ? home : fmt::format("{}.{}", home, host % each + 1);
}

Instant Network::transmit(End from, std::size_t bytes) {
    Lane& out = lane(from);
    out.free_at = std::max(out.free_at, now_) + Duration{(bytes + wire_overhead) * 8000 / out.megabits};
    return out.free_at + parameters_.delay;
}

void Network::deliver(NodeIndex index, Input input) {
    const Instant at = input.at;
    nodes_[index].core.enqueue(std::move(input));
    if (!nodes_[index].core.busy()) {
        wake(index, at);
    }
}

void Network::wake(NodeIndex node, Instant at) {
    Node& woken = nodes_[node];
    at = std::max(at, now_);
    if (!running(node) || at >= woken.wake_at) {
        return;
    }
    woken.wake_at = at;
    if (at == now_ || at != woken.core.deadline() || std::exchange(woken.queued_deadline, at) != at) {
        events_.push({at, static_cast<std::uint32_t>(node)});
    }
}

void Network::on_wake(NodeIndex index) {
    const Duration time_an_input = Duration{std::chrono::seconds{1}} / parameters_.control_rate;
    Node& node = nodes_[index];
    node.wake_at = never;
    if (node.core.turn_due(now_)) {
        turn_.node = index;
        node.core.take_turn(now_, time_an_input, node.carrier, turn_);
        carry_out(index);
    }
    wake(index, node.core.pick_up(now_, time_an_input));
}

/// Tells the observers of a turn, and sends its frames.
void Network::carry_out(NodeIndex index) {
    Node& node = nodes_[index];
    Effects& effects = turn_.effects;
    const std::uint64_t activity = stats_.table_changes + stats_.messages;
    stats_.table_changes += effects.hosts.size() + (effects.view_changed ? 1 : 0);
    for (Observer* observer : observers_) {
        observer->on_turn(turn_);
    }
    for (OutgoingFrame& frame : effects.frames) {
        if (const auto unwrapped = node.model->unwrap(frame.bytes)) {
            traffic_.send_from_core({index, frame.port}, *unwrapped);
        } else {
            send_protocol_frame(index, frame);
        }
    }
    node.active_at = stats_.table_changes + stats_.messages != activity ? now_ : node.active_at;
}

void Network::send_protocol_frame(NodeIndex node, OutgoingFrame& frame) {
    const End from{node, frame.port};
    bool lost = !passes(from);
    // A mesh's edge speaks spanning tree too, and may have to repeat itself for as long as a fault lasts.
    const bool repeat =
        nodes_[node].model != models_.back().get() && models_.back()->is_keep_alive(from, frame.bytes);
    if (nodes_[node].model->is_keep_alive(from, frame.bytes) || repeat) {
        ++stats_.hellos;
        stats_.hello_bytes += frame.bytes.size();
    } else {
        ++stats_.messages;
        stats_.bytes += frame.bytes.size();
        if (lane(from).doomed > 0) {
            --lane(from).doomed;
            lost = true;
        }
    }
    lost = lost || (parameters_.loss > 0 && random_.chance(parameters_.loss));
    // A bridge from before RSTP does not know the type.
    lost = lost || (nodes_[port(from).peer->node].knows_only_stp && is_rst_bpdu(frame.bytes));
    Instant arrival = never;
    if (!lost) {
        const bool jitters = parameters_.jitter > Duration{};
        arrival =
            transmit(from, frame.bytes.size()) + (jitters ? random_.up_to(parameters_.jitter) : Duration{});
    }
    for (Observer* observer : observers_) {
        observer->on_protocol_frame(from, frame.bytes, arrival);
    }
    if (!lost) {
        carry(*port(from).peer, arrival, std::move(frame.bytes), 0);
    }
}

void Network::carry(End to, Instant arrival, Bytes frame, std::size_t relays) {
    const Mac destination = is_legacy(to.node) ? Reader{frame}.mac() : bridge_group_mac;
    if (destination == bridge_group_mac) {
        deliver(to.node, {.at = arrival, .port = to.port, .frame = std::move(frame)});
    } else if (!is_link_local(destination) && relays < parameters_.legacy.size()) { // Or else it has looped.
        call_after(arrival - now_,
                   [this, to, relays, bytes = std::move(frame)] { relay(to, bytes, relays + 1); });
    }
}

/// To a legacy switch, a mesh's own frames are multicast like any other.
void Network::relay(End at, const Bytes& frame, std::size_t relays) {
    if (!running(at.node)) {
        return;
    }
    for (const PortId egress : decide({.at = at}).plain) {
        if (const End from{at.node, egress}; passes(from)) {
            carry(*port(from).peer, transmit(from, frame.size()), frame, relays);
        }
    }
}

void Network::report_host(End at, HostIndex host) {
    tell(at.node, {.kind = Input::Kind::host_seen, .port = at.port, .host = host_key(host)});
}

void Network::report_remote_host(NodeIndex node, HostIndex host, Location location) {
    tell(node, {.kind = Input::Kind::remote_host_seen, .location = location, .host = host_key(host)});
}

void Network::report_idle(NodeIndex node, HostIndex host) {
    tell(node, {.kind = Input::Kind::host_idle, .host = host_key(host)});
}

void Network::hand_to_core(End at, Bytes bytes) {
    tell(at.node, {.kind = Input::Kind::data_frame, .port = at.port, .frame = std::move(bytes)});
}

void Network::command(NodeIndex node, const Command& command) {
    if (running(node)) {
        nodes_[node].core.commands.push_back(command);
        tell(node, {.kind = Input::Kind::command});
    }
}

void Network::reconfigure(NodeIndex node, const Change& change) {
    if (running(node)) {
        change(nodes_[node].core.config);
        tell(node, {.kind = Input::Kind::configuration});
    }
}

void Network::plan(NodeIndex node, const Change& change) {
    const bool held = parameters_.loaded && parameters_.protocol.meshed && !is_legacy(node);
    reconfigure_in_hold(node, held ? Hold::brief : Duration{}, Hold::brief_lead, false, change);
}

void Network::set_draining(NodeIndex node, bool draining, Duration hold) {
    reconfigure_in_hold(node, hold, Hold::lead_of(hold), draining,
                        [draining](BridgeConfig& config) { config.draining = draining; });
}

void Network::reconfigure_in_hold(NodeIndex node, Duration hold, Duration lead, bool leaving,
                                  const Change& change) {
    if (hold == Duration{}) {
        return reconfigure(node, change);
    }
    nodes_[node].core.hold_wanted = {hold, leaving};
    tell(node, {.kind = Input::Kind::hold});
    call_after(lead, [this, node, change, run = config(node).seed] {
        if (config(node).seed == run) {
            reconfigure(node, change);
        }
    });
}

void Network::tell(NodeIndex node, Input input) {
    if (running(node)) {
        input.at = now_;
        deliver(node, std::move(input));
    }
}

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
    node.core.interrupt();
    node.wake_at = never;
    if (!alive) {
        node.core.stop(hosts_.size());
    } else if (!node.core.started()) {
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
                        .hello_interval = parameters_.hello_interval,
                        .fast_hello_interval = parameters_.fast_hello_interval(),
                        .spanning_tree = parameters_.spanning_tree,
                        .options = parameters_.options,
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
    auto protocol = (is_legacy(index) ? standard_bridge() : parameters_.protocol).make(config);
    const std::size_t hosts = node.model->traits().keeps_tables ? 0 : hosts_.size();
    node.core.start(now_, std::move(config), std::move(protocol), hosts, random_.up_to(1s));
    node.model->on_made(index, node.core.protocol());
    node.carrier = {};
}

/// Brings one end's carrier, and whether what it sends gets through, in line with the faults.
void Network::update_wire(End end) {
    Node& node = nodes_[end.node];
    const auto& [peer, link] = port(end);
    const Fault fault = peer ? faults_[link] : Fault::none;

    const bool carrier =
        node.state != State::off && fault != Fault::no_carrier && (!peer || state(peer->node) != State::off);
    if (carrier != node.carrier.contains(end.port) && node.core.started()) {
        deliver(end.node, {.at = now_,
                           .kind = carrier ? Input::Kind::link_up : Input::Kind::link_down,
                           .port = end.port,
                           .megabits = megabits(end)});
    }
    node.carrier.set(end.port, carrier);
    node.core.up = node.core.up & node.carrier;
    if (!peer) {
        return;
    }

    const Fault this_way = wiring_.links[link].a == end ? Fault::only_a_to_b : Fault::only_b_to_a;
    const bool intact = carrier && (fault == Fault::none || fault == this_way);
    node.passing.set(end.port, intact && running(end.node) && running(peer->node));
    if (!intact) { // What is on the wire is lost.
        lane(end).broken_at = now_;
        nodes_[peer->node].core.lose_frames(now_, peer->port);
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
