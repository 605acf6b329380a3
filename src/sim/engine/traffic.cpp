#include "sim/engine/traffic.hpp"

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {
namespace {

HostIndex destination_at(Mac address, std::size_t hosts) {
    if (address.is_group()) {
        return address == broadcast_mac ? Frame::everyone : Frame::group;
    }
    const HostIndex host = Network::host_with(HostKey{address});
    return host < hosts ? host : Frame::unknown;
}

} // namespace

Frame Traffic::send(HostIndex source, HostIndex destination, Duration after) {
    const End to = network_.host_port(source);
    const Parameters& parameters = network_.parameters();
    const Duration on_wire{std::uint64_t{parameters.frame_size} * 8000 / network_.megabits(to)};
    const Frame frame{source, destination, sent_.size()};
    sent_.emplace_back();
    launch({.arrival = {to, frame, {}}, .sent_at = network_.now()},
           network_.now() + after + on_wire + parameters.delay);
    return frame;
}

bool Traffic::was_held(const Frame& frame) const {
    const auto found = held_.lower_bound({frame.serial, 0});
    return found != held_.end() && found->first.first == frame.serial;
}

Bytes Traffic::bytes_of(const Frame& frame) {
    Bytes bytes;
    Writer out{bytes};
    out.mac(Network::address_of(frame.destination));
    out.mac(Network::host_key(frame.source).mac());
    out.u16(ethertype);
    out.u64(frame.serial);
    bytes.resize(min_frame_size);
    return bytes;
}

void Traffic::send_from_core(End from, const Model::Unwrapped& unwrapped) {
    Reader in{unwrapped.frame};
    Frame frame{.destination = destination_at(in.mac(), network_.host_count())};
    frame.source = Network::host_with(HostKey{in.mac()});
    frame.serial = in.u16() == ethertype ? in.u64() : 0;
    if (frame.source >= network_.host_count() || frame.serial == 0 || frame.serial >= sent_.size()) {
        throw std::logic_error{fmt::format("{} sent a frame that is no host's", network_.name(from.node))};
    }
    ++sent_[frame.serial].copies;
    if (network_.ports_up(from.node).contains(from.port)) {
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

void Traffic::launch(const Flight& flight, Instant at) {
    if (free_flights_.empty()) {
        free_flights_.push_back(flights_.size());
        flights_.emplace_back();
    }
    const std::size_t slot = free_flights_.back();
    free_flights_.pop_back();
    flights_[slot] = flight;
    ++sent_[flight.arrival.frame.serial].copies;
    network_.schedule_flight(at, slot);
}

void Traffic::release(const Frame& frame) {
    if (--sent_[frame.serial].copies == 0) {
        for (Observer* observer : network_.observers()) {
            observer->on_frame_ended(frame);
        }
    }
}

/// A flight has two events: it arrives and joins the switch's queue, and later it is forwarded.
void Traffic::on_flight(std::size_t slot) {
    Flight flight = flights_[slot];
    free_flights_.push_back(slot);
    const End to = flight.arrival.at;
    Instant& forwarding_until = forwarding_until_[to.node];
    const auto from = network_.port(to).peer;

    if (network_.running(to.node) && flight.arrived_at != never) {
        const Instant at = due(flight);
        flight.waited = at > network_.now();
        flight.waited ? launch(flight, at) : forward(flight);
    } else if (network_.running(to.node) && (!from || network_.broken_at(*from) <= flight.sent_at)) {
        forwarding_until = std::max(forwarding_until, network_.now()) +
                           Duration{std::chrono::seconds{1}} / network_.parameters().data_rate;
        flight.arrived_at = network_.now();
        launch(flight, forwarding_until);
    }
    release(flight.arrival.frame);
}

/// When a hold lets it go on. The room to wait in has no limit here.
Instant Traffic::due(const Flight& flight) const {
    const ControlCore& core = network_.core(flight.arrival.at.node);
    const Hold& hold = core.hold();
    const Instant at = hold.due(flight.arrived_at + core.clock_skew()) - core.clock_skew();
    if (at <= network_.now() || !hold.ports.contains(flight.arrival.at.port)) {
        return network_.now();
    }
    const HostIndex to = flight.arrival.frame.destination;
    const bool waits = flight.waited || hold.unicast_waits || Network::address_of(to).is_group() ||
                       network_.model(flight.arrival.at.node).is_unknown(flight.arrival.at.node, to);
    return waits ? at : network_.now();
}

void Traffic::forward(const Flight& flight) {
    const Arrival& arrival = flight.arrival;
    const Decision decision = network_.model(arrival.at.node).forward(arrival);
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
void Traffic::leave(const Flight& flight, Hop hop) {
    const Frame& frame = flight.arrival.frame;
    hop.depth = flight.depth;
    hop.ingress = flight.arrival.at.port;
    hop.number = ++sent_[frame.serial].hops;
    hop.previous = flight.hop;
    bool survives = true;
    for (Observer* observer : network_.observers()) {
        survives &= observer->on_hop(frame, hop);
    }
    if (survives && network_.passes(hop.from)) {
        launch({.arrival = {*network_.port(hop.from).peer, frame, hop.envelope},
                .depth = hop.depth + 1,
                .hop = hop.number,
                .sent_at = network_.now()},
               network_.transmit(hop.from, network_.parameters().frame_size));
    }
}

} // namespace meshtree::sim
