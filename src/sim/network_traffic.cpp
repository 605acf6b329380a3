// Hosts' frames, hop by hop, by the workers' own decision, and what the workers tell their control cores.
#include "bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/network.hpp"

namespace meshtree::sim {
namespace {

constexpr Mac group_mac{0x0100'5e00'00fb};
constexpr Mac stranger_mac{0x0a00'0000'0001};
/// A frame that was sent without a body has this EtherType, the one for loopback tests, and then its serial.
constexpr std::uint16_t ethertype_serial = 0x9000;

HostIndex destination_at(Mac address, std::size_t hosts) {
    if (address.is_group()) {
        return address == broadcast_mac ? Frame::everyone : Frame::group;
    }
    const HostIndex host = Network::host_with(HostKey{address});
    return host < hosts ? host : Frame::stranger;
}

} // namespace

Mac Network::address_of(HostIndex destination) {
    switch (destination) {
    case Frame::everyone:
        return broadcast_mac;
    case Frame::group:
        return group_mac;
    case Frame::stranger:
        return stranger_mac;
    default:
        return host_key(destination).mac();
    }
}

Frame Network::send(HostIndex source, HostIndex destination, Duration after, Bytes body) {
    const End to = hosts_[source];
    const Duration on_wire{std::uint64_t{parameters_.frame_size} * 8000 / lane(to).megabits};
    const Frame frame = new_frame(source, destination, std::move(body));
    launch({.arrival = {to, frame, {}}, .sent_at = now_}, now_ + after + on_wire + parameters_.delay);
    return frame;
}

Frame Network::new_frame(HostIndex source, HostIndex destination, Bytes body) {
    if (!body.empty()) {
        bodies_.emplace(sent_.size(), std::move(body));
    }
    sent_.emplace_back();
    return {source, destination, sent_.size() - 1};
}

ByteView Network::body_of(const Frame& frame) const {
    const auto found = bodies_.find(frame.serial);
    return found == bodies_.end() ? ByteView{} : found->second;
}

bool Network::was_held(const Frame& frame) const {
    const auto found = held_.lower_bound({frame.serial, 0});
    return found != held_.end() && found->first.first == frame.serial;
}

Bytes Network::bytes_of(const Frame& frame) const {
    Bytes bytes;
    Writer out{bytes};
    out.mac(address_of(frame.destination));
    out.mac(host_key(frame.source).mac());
    if (const ByteView body = body_of(frame); !body.empty()) {
        out.bytes(body);
    } else {
        out.u16(ethertype_serial);
        out.u64(frame.serial);
    }
    bytes.resize(std::max(bytes.size(), min_frame_size));
    return bytes;
}

/// One that the core had been handed goes on from where it was. Any other, such as an answer to ARP, is new.
void Network::send_from_core(End from, const Model::Unwrapped& unwrapped) {
    Reader in{unwrapped.frame};
    Frame frame{.destination = destination_at(in.mac(), host_count())};
    frame.source = host_with(HostKey{in.mac()});
    frame.serial = in.u16() == ethertype_serial ? in.u64() : 0;
    if (frame.source >= host_count() || frame.serial >= sent_.size()) {
        throw std::logic_error{fmt::format("{} sent a frame that is no host's", name(from.node))};
    }
    if (frame.serial == 0) {
        const ByteView body = unwrapped.frame.subspan(2 * Mac::size);
        frame = new_frame(frame.source, frame.destination, {body.begin(), body.end()});
    }
    ++sent_[frame.serial].copies;
    if (ports_up(from.node).contains(from.port)) {
        Flight flight{.arrival = {from, frame, {}}};
        if (const auto found = held_.find({frame.serial, from.node}); found != held_.end()) {
            auto& [copies, sent] = found->second;
            std::size_t& next = sent[from.port];
            // Only with a mark or a header does a copy go back by the port that it came from.
            while (!unwrapped.envelope && next + 1 < copies.size() && copies[next].arrival.at == from) {
                ++next;
            }
            flight = copies[std::min(next++, copies.size() - 1)];
        }
        leave(flight, {from, unwrapped.envelope});
    }
    release(frame);
}

void Network::report_host(End at, HostIndex host) {
    tell(at.node, {.kind = Input::Kind::host_seen, .port = at.port, .host = host});
}

void Network::report_remote_host(NodeIndex node, HostIndex host, Location location) {
    tell(node, {.kind = Input::Kind::remote_host_seen, .location = location, .host = host});
}

void Network::report_idle(NodeIndex node, HostIndex host) {
    tell(node, {.kind = Input::Kind::host_idle, .host = host});
}

void Network::hand_to_core(End at, Bytes bytes) {
    tell(at.node, {.kind = Input::Kind::data_frame, .port = at.port, .frame = std::move(bytes)});
}

void Network::command(NodeIndex node, const Command& command) {
    if (running(node)) {
        nodes_[node].commands.push_back(command);
        tell(node, {.kind = Input::Kind::command});
    }
}

void Network::reconfigure(NodeIndex node, const std::function<void(BridgeConfig&)>& change) {
    if (running(node)) {
        change(nodes_[node].config);
        tell(node, {.kind = Input::Kind::configuration});
    }
}

void Network::set_draining(NodeIndex node, bool draining, Duration lull) {
    const auto change = [this, node, draining, run = config(node).seed] {
        if (config(node).seed == run) {
            reconfigure(node, [draining](BridgeConfig& config) { config.draining = draining; });
        }
    };
    if (lull == Duration{}) {
        change();
        return;
    }
    nodes_[node].lull_wanted = {lull, draining};
    tell(node, {.kind = Input::Kind::lull});
    call_after(Lull::lead_of(lull), change);
}

void Network::tell(NodeIndex node, Input input) {
    if (running(node)) {
        input.at = now_;
        deliver(node, std::move(input));
    }
}

void Network::launch(const Flight& flight, Instant at) {
    if (free_flights_.empty()) {
        free_flights_.push_back(flights_.size());
        flights_.emplace_back();
    }
    const std::size_t slot = free_flights_.back();
    free_flights_.pop_back();
    flights_[slot] = flight;
    ++sent_[flight.arrival.frame.serial].copies;
    events_.push({at, static_cast<std::uint32_t>(size() + slot)});
}

void Network::release(const Frame& frame) {
    if (--sent_[frame.serial].copies == 0) {
        for (Observer* observer : observers_) {
            observer->on_frame_ended(frame);
        }
    }
}

/// A flight has two events: it arrives and joins the switch's queue, and later it is forwarded.
void Network::on_flight(std::size_t slot) {
    Flight flight = flights_[slot];
    free_flights_.push_back(slot);
    const End to = flight.arrival.at;
    Node& node = nodes_[to.node];
    const auto from = port(to).peer;

    if (running(to.node) && flight.arrived_at != never) {
        const Instant at = due(flight);
        flight.waited = at > now_;
        flight.waited ? launch(flight, at) : forward(flight);
    } else if (running(to.node) && (!from || lane(*from).broken_at <= flight.sent_at)) {
        node.forwarding_until =
            std::max(node.forwarding_until, now_) + Duration{std::chrono::seconds{1}} / parameters_.data_rate;
        flight.arrived_at = now_;
        launch(flight, node.forwarding_until);
    }
    release(flight.arrival.frame);
}

/// When a lull lets it go on. The room to wait in has no limit here.
Instant Network::due(const Flight& flight) const {
    const Node& node = nodes_[flight.arrival.at.node];
    const Lull& lull = node.lulls->lull();
    const Instant at = lull.due(flight.arrived_at + node.clock_skew) - node.clock_skew;
    if (at <= now_ || !lull.ports.contains(flight.arrival.at.port)) {
        return now_;
    }
    const HostIndex to = flight.arrival.frame.destination;
    const bool waits = flight.waited || lull.unicast_waits || address_of(to).is_group() ||
                       node.model->is_stranger(flight.arrival.at.node, to);
    return waits ? at : now_;
}

void Network::forward(const Flight& flight) {
    const Arrival& arrival = flight.arrival;
    const Decision decision = nodes_[arrival.at.node].model->forward(arrival);
    if (decision.held) {
        held_[{arrival.frame.serial, arrival.at.node}].copies.push_back(flight);
    }
    for (const PortId egress : decision.ports()) {
        leave(flight, {.from = {arrival.at.node, egress},
                       .envelope = decision.envelope_on(egress),
                       .flooded = decision.flooded});
    }
}

/// `flight` is how the frame came to the switch.
void Network::leave(const Flight& flight, Hop hop) {
    const Frame& frame = flight.arrival.frame;
    hop.depth = flight.depth;
    hop.ingress = flight.arrival.at.port;
    hop.number = ++sent_[frame.serial].hops;
    hop.previous = flight.hop;
    bool survives = true;
    for (Observer* observer : observers_) {
        survives &= observer->on_hop(frame, hop);
    }
    if (survives && passes(hop.from)) {
        launch({.arrival = {*port(hop.from).peer, frame, hop.envelope},
                .depth = hop.depth + 1,
                .hop = hop.number,
                .sent_at = now_},
               transmit(hop.from, parameters_.frame_size));
    }
}

} // namespace meshtree::sim
