// The event loop, and the control cores.
#include "sim/network.hpp"

#include <algorithm>
#include <stdexcept>

#include "bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "rstp/bpdu.hpp"

namespace meshtree::sim {
namespace {

constexpr std::size_t max_batch = 64;
constexpr std::size_t wire_overhead = 24; // Preamble, FCS and the gap between frames.

bool is_rst_bpdu(ByteView frame) {
    const auto decoded = rstp::decode(frame);
    return std::holds_alternative<rstp::Bpdu>(decoded) &&
           std::get<rstp::Bpdu>(decoded).type == rstp::Bpdu::Type::rst;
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
    if (!parameters_.legacy.empty() && parameters_.protocol.name != "rstp") {
        models_.push_back(find_protocol("rstp").attach(*this));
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
            on_flight(event.subject - size());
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
    // A keep-alive is often waiting. Any other input, such as a new host, has yet to have its effect.
    const auto is_frame = [](const Input& input) { return input.kind == Input::Kind::frame; };
    return node.state != State::running ||
           (node.protocol->settled() && std::ranges::all_of(node.inbox, is_frame) &&
            now_ + node.clock_skew >= node.lulls->lull().caught_up());
}

bool Network::settled() const {
    return std::ranges::all_of(nodes_, [this](const Node& node) { return settled(node); });
}

bool Network::restless(NodeIndex node, Instant since) const {
    return nodes_[node].active_at >= since || !settled(nodes_[node]);
}

bool Network::views_published() const {
    return std::ranges::all_of(nodes_, [](const Node& node) {
        if (!node.protocol || node.view == node.protocol->view()) {
            return true;
        }
        ForwardingView published = node.view;
        published.routes.resize(node.protocol->view().routes.size()); // An empty route is as good as none.
        return published == node.protocol->view();
    });
}

std::string Network::host_name(HostIndex host) const {
    const std::size_t each = parameters_.hosts * parameters_.hosts_a_port;
    const std::string home = fmt::format("h{}", name(host / each));
    return host % each == 0 ? home : fmt::format("{}.{}", home, host % each + 1);
}

/// When the last bit of a frame that is sent now reaches the far end.
Instant Network::transmit(End from, std::size_t bytes) {
    Lane& out = lane(from);
    out.free_at = std::max(out.free_at, now_) + Duration{(bytes + wire_overhead) * 8000 / out.megabits};
    return out.free_at + parameters_.delay;
}

void Network::deliver(NodeIndex index, Input input) {
    Node& node = nodes_[index];
    const Instant at = input.at;
    const auto waiting = node.inbox.begin() + static_cast<std::ptrdiff_t>(node.batch);
    node.inbox.insert(std::ranges::upper_bound(waiting, node.inbox.end(), at, {}, &Input::at),
                      std::move(input));
    if (node.batch == 0) {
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
    if (at == now_ || at != woken.deadline || std::exchange(woken.queued_deadline, at) != at) {
        events_.push({at, static_cast<std::uint32_t>(node)});
    }
}

/// A turn has two events: the core picks up what has arrived, and later it has finished with it.
void Network::on_wake(NodeIndex index) {
    const Duration service = Duration{std::chrono::seconds{1}} / parameters_.control_rate;
    Node& node = nodes_[index];
    node.wake_at = never;
    if (node.batch != 0 || node.inbox.empty() || node.inbox.front().at > now_) {
        if (node.batch != 0 || node.deadline <= now_) {
            take_turn(index);
            node.deadline = node.deadline > now_ ? node.deadline : now_ + service;
        }
    }
    while (node.batch < std::min(node.inbox.size(), max_batch) && node.inbox[node.batch].at <= now_) {
        ++node.batch;
    }
    if (node.batch != 0) {
        wake(index, now_ + service * static_cast<Duration::rep>(node.batch));
    } else {
        wake(index, std::min(node.deadline, node.inbox.empty() ? never : node.inbox.front().at));
    }
}

void Network::take_turn(NodeIndex index) {
    Node& node = nodes_[index];
    const Instant local = local_time(index);
    Effects& effects = turn_.effects;
    effects.clear();
    const auto batch = std::span{node.inbox}.first(std::exchange(node.batch, 0));
    for (const Input& input : batch) {
        hand_over(index, local, input);
    }
    node.inbox.erase(node.inbox.begin(), node.inbox.begin() + std::ssize(batch));

    turn_.node = index;
    const Instant lull_due = node.lulls->advance(local);
    const Instant deadline = std::min(lull_due, node.protocol->advance(local, effects));
    node.deadline = deadline == never ? never : deadline - node.clock_skew;
    turn_.ports_changed = turn_.extension_changed = false;
    if (effects.view_changed) {
        publish(node);
    }
    for (const HostChange& change : effects.hosts) {
        write_table(index, change);
    }
    const std::uint64_t activity = tally_.table_changes + tally_.messages;
    tally_.table_changes += effects.hosts.size() + (effects.view_changed ? 1 : 0);
    for (Observer* observer : observers_) {
        observer->on_turn(turn_);
    }
    for (OutgoingFrame& frame : effects.frames) {
        if (const auto unwrapped = node.model->unwrap(frame.bytes)) {
            send_from_core({index, frame.port}, *unwrapped);
        } else {
            send_protocol_frame(index, frame);
        }
    }
    node.active_at = tally_.table_changes + tally_.messages != activity ? now_ : node.active_at;
}

void Network::hand_over(NodeIndex node, Instant local, const Input& input) {
    Protocol& protocol = *nodes_[node].protocol;
    switch (input.kind) {
    case Input::Kind::frame:
        if (!nodes_[node].lulls->hear(local, input.port, input.frame, turn_.effects)) {
            protocol.on_frame(local, input.port, input.frame);
        }
        break;
    case Input::Kind::link_up:
        nodes_[node].up.set(input.port, nodes_[node].carrier.contains(input.port));
        [[fallthrough]];
    case Input::Kind::link_down:
        protocol.on_link(local, input.port,
                         {input.kind == Input::Kind::link_up, lane({node, input.port}).megabits});
        break;
    case Input::Kind::host_seen:
        protocol.on_host_seen(local, host_key(input.host), input.port);
        break;
    case Input::Kind::remote_host_seen:
        protocol.on_remote_host_seen(local, host_key(input.host), input.location);
        break;
    case Input::Kind::data_frame:
        protocol.on_data_frame(local, input.port, input.frame);
        break;
    case Input::Kind::command:
        for (const Command& command : std::exchange(nodes_[node].commands, {})) {
            protocol.on_command(local, command);
        }
        break;
    case Input::Kind::configuration:
        protocol.reconfigure(local, nodes_[node].config);
        break;
    case Input::Kind::lull:
        nodes_[node].lulls->call(local, nodes_[node].lull_wanted.first, nodes_[node].lull_wanted.second,
                                 turn_.effects);
        break;
    case Input::Kind::host_idle:
        protocol.on_host_idle(local, host_key(input.host));
        break;
    }
}

/// The daemon copies the view whole. With a view for each of thousands of switches, we copy what has changed.
void Network::publish(Node& node) {
    const ForwardingView& next = node.protocol->view();
    ForwardingView& view = node.view;
    turn_.old_mesh_ports = std::exchange(view.mesh_ports, next.mesh_ports);
    turn_.old_tree_ports = std::exchange(view.tree_ports, next.tree_ports);
    turn_.ports_changed = std::exchange(view.host_ports, next.host_ports) != next.host_ports ||
                          turn_.old_mesh_ports != next.mesh_ports || turn_.old_tree_ports != next.tree_ports;
    turn_.ports_changed |= std::exchange(view.learning_ports, next.learning_ports) != next.learning_ports;
    turn_.old_extension = std::exchange(view.extension, next.extension);
    turn_.extension_changed = turn_.old_extension != next.extension;
    view.port_locations = next.port_locations;
    view.routes.resize(next.routes.size());
    turn_.old_routes.clear();
    for (const Location location : turn_.effects.routes) {
        turn_.old_routes.push_back(std::exchange(view.routes.at(index(location)), next.route(location)));
    }
}

void Network::write_table(NodeIndex index, const HostChange& change) {
    Node& node = nodes_[index];
    if (node.table.empty()) {
        return;
    }
    const Location old = std::exchange(node.table.at(host_with(change.key)), change.location);
    node.table_size += change.location != Location::unknown ? 1 : 0;
    node.table_size -= old != Location::unknown ? 1 : 0;
    if (node.table_size > parameters_.max_hosts) {
        throw std::logic_error{fmt::format("the protocol overfilled the host table of {}", name(index))};
    }
}

void Network::send_protocol_frame(NodeIndex node, OutgoingFrame& frame) {
    const End from{node, frame.port};
    bool lost = !passes(from);
    // A mesh's edge speaks spanning tree too, and may have to repeat itself for as long as a fault lasts.
    const bool repeat =
        nodes_[node].model != models_.back().get() && models_.back()->is_keep_alive(from, frame.bytes);
    if (nodes_[node].model->is_keep_alive(from, frame.bytes) || repeat) {
        ++tally_.hellos;
        tally_.hello_bytes += frame.bytes.size();
    } else {
        ++tally_.messages;
        tally_.bytes += frame.bytes.size();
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

} // namespace meshtree::sim
