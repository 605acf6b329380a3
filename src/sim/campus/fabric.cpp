#include "sim/campus/fabric.hpp"

#include "amstp/arp/message.hpp"
#include "pipelines/amstp/decision.hpp"
#include "protocols.hpp"

namespace meshtree::sim {
namespace {

constexpr Duration hop_time = std::chrono::microseconds{5};

std::uint16_t ethertype_of(ByteView frame) {
    return Reader{frame.subspan(2 * Mac::size)}.u16();
}

struct Keys {
    HostKey destination;
    HostKey source;
};

Keys keys_of(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    const std::uint16_t type = in.u16();
    const std::uint16_t vlan = type == ethertype_customer_tag || type == ethertype_service_tag ? in.u16() : 0;
    return {HostKey{destination, vlan}, HostKey{source, vlan}};
}

bool is_for_a_protocol(ByteView frame) {
    return is_protocol_frame(Listens::to_the_mesh, Reader{frame}.mac(), ethertype_of(frame));
}

} // namespace

Fabric::Fabric(topology::Wiring wiring, std::function<void(std::size_t, BridgeConfig&)> configure)
    : wiring_{std::move(wiring)}, configure_{std::move(configure)}, nodes_(wiring_.switches.size()) {
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
        set_power(node, true);
    }
}

void Fabric::set_power(std::size_t node, bool on) {
    const auto& ports = wiring_.switches[node].ports;
    nodes_[node] = {};
    if (on) {
        BridgeConfig config{
            .mac = switch_mac(node), .priority = wiring_.switches[node].priority, .seed = ++starts_};
        config.ports.resize(ports.size(), {.mac = config.mac});
        configure_(node, config);
        nodes_[node] = {make_protocol("amstp", config), {config.max_hosts, config.seed}};
    }
    for (const PortId port : PortSet::first(ports.size())) {
        const auto peer = ports[index(port)].peer;
        const bool up = on && (!peer || nodes_[peer->node].protocol);
        set_carrier({node, port}, up);
        if (peer) {
            set_carrier(*peer, up);
        }
    }
}

void Fabric::set_carrier(End end, bool up) {
    if (Node& node = nodes_[end.node]; node.protocol) {
        node.up.set(end.port, up);
        node.protocol->on_link(now_, end.port, {.up = up});
        wake(end.node, now_);
    }
}

void Fabric::send(End to, Bytes frame) {
    frame.resize(std::max(frame.size(), min_frame_size));
    flights_.push_back({now_ + hop_time, to, std::move(frame)});
}

void Fabric::wake(std::size_t node, Instant at) {
    if (at < nodes_[node].due) {
        nodes_[node].due = at;
        alarms_.emplace(at, node);
    }
}

void Fabric::run_for(Duration time) {
    for (const Instant end = now_ + time;;) {
        const Instant arrival = flights_.empty() ? never : flights_.front().at;
        now_ = std::min(arrival, alarms_.empty() ? never : alarms_.top().first);
        if (now_ > end) {
            now_ = end;
            return;
        }
        if (now_ == arrival) {
            receive(flights_.front().to, flights_.front().frame);
            flights_.pop_front();
            continue;
        }
        const std::size_t node = alarms_.top().second;
        alarms_.pop();
        if (nodes_[node].due == now_) {
            take_turn(node);
        }
    }
}

void Fabric::take_turn(std::size_t index) {
    Node& node = nodes_[index];
    effects_.clear();
    node.due = never;
    wake(index, std::max(node.protocol->advance(now_, effects_), now_ + hop_time));
    for (const auto& [host, location] : effects_.hosts) {
        const RowIndex row = node.table.find(host);
        node.table[row != no_row ? row : node.table.add(host)].location = location;
    }
    for (const OutgoingFrame& frame : effects_.frames) {
        transmit({index, frame.port}, frame.bytes);
    }
    for (const Notice& notice : effects_.notices) {
        on_notice(index, notice);
    }
}

void Fabric::receive(End at, ByteView frame) {
    if (!nodes_[at.node].up.contains(at.port)) {
        return;
    }
    if (is_for_a_protocol(frame)) {
        nodes_[at.node].protocol->on_frame(now_, at.port, frame);
        wake(at.node, now_);
    } else {
        forward(at, frame);
    }
}

Location Fabric::find(const Node& node, HostKey host) {
    const RowIndex row = node.table.find(host);
    return row != no_row ? node.table[row].location : Location::unknown;
}

/// What a worker does.
void Fabric::forward(End at, ByteView frame) {
    Node& node = nodes_[at.node];
    const ForwardingView& view = node.protocol->view();
    const bool encapsulated = ethertype_of(frame) == ethertype_amstp;
    const ByteView inner = frame.subspan(encapsulated ? outer_header_size : 0);
    const Keys outer = keys_of(frame);
    const Keys header = keys_of(inner);
    const auto decision = dataplane::decide_amstp(view, AmstpView::of(view), node.up,
                                                  {.ingress = at.port,
                                                   .encapsulated = encapsulated,
                                                   .outer_destination = outer.destination,
                                                   .outer_source = outer.source,
                                                   .destination_address = header.destination.mac(),
                                                   .destination = find(node, header.destination),
                                                   .resolution = is_resolution(inner)});
    if (decision.source != Location::unknown && decision.source != find(node, header.source)) {
        is_local(decision.source) ? node.protocol->on_host_seen(now_, header.source, at.port)
                                  : node.protocol->on_remote_host_seen(now_, header.source, decision.source);
        wake(at.node, now_);
    }
    if (decision.to_control) {
        node.protocol->on_data_frame(now_, at.port, frame);
        wake(at.node, now_);
    }
    for (const PortId port : decision.access) {
        transmit({at.node, port}, inner);
    }
    for (const PortId port : decision.core) {
        encapsulated ? transmit({at.node, port}, frame)
                     : transmit({at.node, port},
                                amstp::encapsulate(decision.egress.mac(), switch_mac(at.node), frame));
    }
}

void Fabric::transmit(End from, ByteView frame) {
    const auto peer = wiring_.switches[from.node].ports[index(from.port)].peer;
    if (!peer && !is_for_a_protocol(frame)) {
        on_access(from, frame);
    } else if (peer && on_link(from, frame)) {
        send(*peer, {frame.begin(), frame.end()});
    }
}

} // namespace meshtree::sim
