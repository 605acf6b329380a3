#include "protocols/amstp/campus/fabric.hpp"

#include "amstp/arp/message.hpp"
#include "pipelines/amstp/frame.hpp"
#include "protocols/module.hpp"

namespace meshtree::sim {
namespace {

constexpr Duration hop_time = std::chrono::microseconds{5};

std::uint16_t ethertype_of(ByteView frame) {
    return Reader{frame.subspan(2 * Mac::size)}.u16();
}

template <typename Find, typename Learn>
struct FabricHooks {
    static bool admits_flood() { return true; }

    Find find;
    Learn learn;
};

bool is_for_a_protocol(ByteView frame) {
    return is_protocol_frame(PuntFilter::mesh, Reader{frame}.mac(), ethertype_of(frame));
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
        nodes_[node] = {protocols::make_protocol("amstp", config), {config.max_hosts, config.seed}};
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
    const auto learn = [&](HostKey host, Location heard) {
        if (find(node, host) != heard) {
            is_local(heard) ? node.protocol->on_host_seen(now_, host, at.port)
                            : node.protocol->on_remote_host_seen(now_, host, heard);
            wake(at.node, now_);
        }
    };
    const auto length = static_cast<std::uint32_t>(frame.size());
    const dataplane::Verdict verdict =
        dataplane::process_amstp({at.port, frame, length, node.protocol->view(), node.up},
                                 FabricHooks{[&](HostKey host) { return find(node, host); }, learn});
    if (verdict.punts()) {
        node.protocol->on_data_frame(now_, at.port, frame);
        wake(at.node, now_);
    }
    for (const PortId port : verdict.unchanged) {
        transmit({at.node, port}, frame);
    }
    for (const PortId port : verdict.rewritten) {
        verdict.rewrite == dataplane::Verdict::Rewrite::pop_header
            ? transmit({at.node, port}, frame.subspan(outer_header_size))
            : transmit({at.node, port}, amstp::encapsulate(verdict.outer_destination.mac(),
                                                           verdict.outer_source.mac(), frame));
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
