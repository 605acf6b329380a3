#include "amstp/links.hpp"

#include <utility>

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;
using mtp::Role;

// Nothing waits for an acknowledgement but a full window, so they keep out of the way of a failover.
constexpr Duration patience = 1ms;

rstp::Times times_of(const SpanningTreeConfig& config) {
    const auto interval = [](Duration time) { return std::chrono::round<rstp::Interval>(time); };
    return {{}, interval(config.max_age), interval(config.hello_time), interval(config.forward_delay)};
}

} // namespace

Links::Links(const BridgeConfig& config, Forest& forest)
    : forest_{forest}, self_{config.priority, config.mac}, times_{times_of(config.spanning_tree)},
      nrstp_{config.amstp.nrstp}, force_stp_{config.spanning_tree.force_stp} {
    for (const PortId port : PortSet::first(config.ports.size())) {
        ports_.push_back({.adjacency{self_, config, port}});
    }
}

void Links::reconfigure(Instant now, const BridgeConfig& config) {
    // IDs settle which end of a link is designated, so both ends must change over at the same record.
    const bool renamed = std::exchange(self_.priority, config.priority) != config.priority;
    for (const PortId id : renamed ? all() : PortSet{}) {
        ports_[index(id)].adjacency.restart(now);
        follow(id);
    }
    for (const PortId id : PortSet::first(config.ports.size()) - all()) {
        ports_.push_back({.adjacency{self_, config, id}});
    }
    forest_.reconfigure(config);
    for (const PortId id : all()) {
        ports_[index(id)].adjacency.reconfigure(now, self_, config);
        forest_.set_cost(id, ports_[index(id)].adjacency.path_cost());
    }
}

void Links::on_link(Instant now, PortId port, LinkState link) {
    ports_[index(port)].adjacency.on_link(now, link);
    if (!link.up) {
        stp_only_.remove(port);
    }
    follow(port);
}

bool Links::on_frame(Instant now, PortId port, ByteView frame, Duration time_to_join) {
    mtp::Adjacency& adjacency = ports_[index(port)].adjacency;
    const auto decoded = decode(frame);
    if (const auto* standard = std::get_if<Standard>(&decoded)) {
        // Two ABridges that are both held to STP must still be able to find each other.
        if (standard->stp && !force_stp_) {
            stp_only_.add(port);
        }
        return false;
    }
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++(*defect == Defect::unknown_version ? counters_.unknown_version : counters_.malformed);
    } else if (adjacency.role() == Role::down || adjacency.config().declared_host) {
        ++counters_.ignored;
    } else if (const auto* hello = std::get_if<Hello>(&decoded)) {
        ++counters_.hellos_received;
        adjacency.on_hello(now, *hello, time_to_join);
        follow(port);
    } else {
        on_segment(now, port, std::get<Segment>(decoded));
    }
    return true;
}

void Links::on_segment(Instant now, PortId id, const Segment& segment) {
    Port& port = ports_[index(id)];
    if (!port.adjacency.on_segment(now, segment.header)) {
        ++counters_.out_of_session;
        return;
    }
    ++counters_.segments_received;
    port.channel.acknowledge(now, segment.header.acknowledged);
    if (!segment.records.empty() && port.channel.accept(now, segment.header.sequence)) {
        for (const Record& record : segment.records) {
            forest_.receive(id, record);
        }
        for (const auto& [root, name] : segment.names) {
            forest_.receive_name(root, name);
        }
    }
}

void Links::set_link_type(Instant now, PortId port, LinkType type) {
    ports_[index(port)].adjacency.set_link_type(now, type);
    follow(port);
}

void Links::excuse(Duration stall) {
    for (Port& port : ports_) {
        port.adjacency.excuse(stall);
    }
}

void Links::follow(PortId id) {
    Port& port = ports_[index(id)];
    joining_.set(id, port.adjacency.joining());
    const Role before = std::exchange(port.role, port.adjacency.role());
    if (port.role == before) {
        return;
    }
    core_.set(id, port.role == Role::mt);
    access_.set(id, port.role == Role::host);
    listening_.set(id, port.role == Role::listening);
    log_role(id, before);
    port.channel = mtp::Channel{patience};
    if (before == Role::mt) {
        ++counters_.neighbours_lost;
        forest_.close(id);
    } else if (port.role == Role::mt) {
        const Hello& neighbour = *port.adjacency.neighbour();
        forest_.open(id, {neighbour.bridge, port_at(neighbour.port - 1U)}, port.adjacency.path_cost());
    }
}

void Links::run_timers(Instant now, PortSet unresponsive) {
    for (const PortId id : all()) {
        Port& port = ports_[index(id)];
        port.adjacency.run_timers(now);
        if (port.role == Role::mt && (port.channel.stuck() || unresponsive.contains(id))) {
            notices_.push_back({Notice::Level::warning,
                                fmt::format("port {}: the neighbour does not answer; check that the link "
                                            "passes {}-byte frames",
                                            port_number(id), max_protocol_frame_size)});
            port.adjacency.restart(now);
        }
        follow(id);
    }
}

Instant Links::transmit(Instant now, Effects& effects) {
    Instant next = never;
    for (const PortId id : all()) {
        Port& port = ports_[index(id)];
        if (const auto hello = port.adjacency.take_hello(now); hello && !(access_ & stp_only_).contains(id)) {
            effects.frames.push_back({id, encode(sender(id), *hello)});
            ++counters_.hellos_sent;
        }
        if (port.role == Role::mt) {
            send_segments(now, id, effects);
        }
        next = std::min({next, port.adjacency.deadline(), port.channel.deadline()});
    }
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();
    return next;
}

void Links::send_segments(Instant now, PortId id, Effects& effects) {
    Port& port = ports_[index(id)];
    while (port.channel.has_room() && forest_.has_records(id)) {
        port.channel.send(forest_.take_records(id, nrstp_));
    }
    const auto emit = [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView records) {
        const SegmentHeader header{.session = port.adjacency.session(),
                                   .heard = port.adjacency.neighbour()->session,
                                   .sequence = sequence,
                                   .acknowledged = acknowledged};
        effects.frames.push_back({id, encode(sender(id), header, records, nrstp_)});
        ++counters_.segments_sent;
    };
    counters_.retransmissions += port.channel.transmit(now, emit);
}

Sender Links::sender(PortId id) const {
    const PortConfig& config = ports_[index(id)].adjacency.config();
    return {config.mac, self_, id, times_,
            core_.contains(id) ? forest_.base().standing(id) : inert_record(config.priority)};
}

bool Links::settled() const {
    return std::ranges::all_of(ports_, [](const Port& port) {
        return port.role != Role::listening && port.role != Role::flapping && !port.adjacency.opening() &&
               port.channel.deadline() == never;
    });
}

} // namespace meshtree::amstp
