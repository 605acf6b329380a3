#include "amstp/links.hpp"

#include <utility>

#include "amstp/config.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

// Nothing waits for an acknowledgement but a full window, so they keep out of the way of a failover.
constexpr Duration patience = 1ms;

stp::Times times_of(const SpanningTreeConfig& config) {
    const auto interval = [](Duration time) { return std::chrono::round<stp::Interval>(time); };
    return {{}, interval(config.max_age), interval(config.hello_time), interval(config.forward_delay)};
}

} // namespace

Links::Links(const BridgeConfig& config, Forest& forest)
    : Adjacencies{{config.priority, config.mac}, link::Capabilities{}, config}, forest_{forest},
      self_{config.priority, config.mac}, times_{times_of(config.spanning_tree)},
      nrstp_{config.options.get<Config>().nrstp}, force_stp_{config.spanning_tree.force_stp},
      channels_(config.ports.size()) {}

void Links::reconfigure(Instant now, const BridgeConfig& config) {
    // IDs settle which end of a link is designated, so both ends must change over at the same record.
    const bool renamed = std::exchange(self_.priority, config.priority) != config.priority;
    for (const PortId id : renamed ? all() : PortSet{}) {
        (*this)[id].restart(now);
        follow(id);
    }
    Adjacencies::reconfigure(now, self_, config);
    channels_.resize(config.ports.size());
    forest_.reconfigure(config);
    for (const PortId id : all()) {
        forest_.set_cost(id, (*this)[id].path_cost());
    }
}

void Links::on_link(Instant now, PortId port, LinkState link) {
    (*this)[port].on_link(now, link);
    if (!link.up) {
        stp_only_.remove(port);
    }
    follow(port);
}

bool Links::on_frame(Instant now, PortId port, ByteView frame, Duration time_to_join) {
    const auto decoded = decode(frame);
    if (const auto* standard = std::get_if<Standard>(&decoded)) {
        // Two ABridges that are both held to STP must still be able to find each other.
        if (standard->stp && !force_stp_) {
            stp_only_.add(port);
        }
        return false;
    }
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++(*defect == Defect::unknown_version ? unknown_version_ : malformed_);
    } else if (!admits(port)) {
        return true;
    } else if (const auto* hello = std::get_if<Hello>(&decoded)) {
        on_hello(now, port, *hello, time_to_join);
        follow(port);
    } else {
        receive(now, port, std::get<Segment>(decoded));
    }
    return true;
}

void Links::receive(Instant now, PortId id, const Segment& segment) {
    if (!on_segment(now, id, segment.header.session, segment.header.heard)) {
        return;
    }
    link::Channel& channel = channels_[index(id)];
    channel.acknowledge(now, segment.header.acknowledged);
    if (!segment.records.empty() && channel.accept(now, segment.header.sequence)) {
        for (const Record& record : segment.records) {
            forest_.receive(id, record);
        }
        for (const auto& [root, name] : segment.names) {
            forest_.receive_name(root, name);
        }
    }
}

void Links::set_link_type(Instant now, PortId port, LinkType type) {
    (*this)[port].set_link_type(now, type);
    follow(port);
}

void Links::follow(PortId id) {
    const std::optional<link::Role> before = update_role(id);
    if (!before) {
        return;
    }
    notices_.push_back(
        role_notice(id, *before, {"a core port", "an access port"}, [](Mac mac) { return to_string(mac); }));
    channels_[index(id)] = link::Channel{patience};
    if (before == link::Role::mesh) {
        forest_.close(id);
    } else if (roles().mesh.contains(id)) {
        const Hello& neighbour = *(*this)[id].neighbour();
        forest_.open(id, {neighbour.bridge, port_at(neighbour.port - 1U)}, (*this)[id].path_cost());
    }
}

void Links::run_timers(Instant now, PortSet unresponsive) {
    for (const PortId id : all()) {
        (*this)[id].run_timers(now);
        if (roles().mesh.contains(id) &&
            (channels_[index(id)].stuck((*this)[id].hello_interval()) || unresponsive.contains(id))) {
            notices_.push_back(stuck_notice(id));
            (*this)[id].restart(now);
        }
        follow(id);
    }
}

Instant Links::transmit(Instant now, Effects& effects) {
    Instant next = never;
    for (const PortId id : all()) {
        if (const auto hello = (*this)[id].take_hello(now);
            hello && !(roles().hosts & stp_only_).contains(id)) {
            effects.frames.push_back({id, encode(sender(id), *hello)});
            ++counters().hellos_sent;
        }
        if (roles().mesh.contains(id)) {
            send_segments(now, id, effects);
        }
        next = std::min(next, channels_[index(id)].deadline());
    }
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();
    return std::min(next, hello_deadline());
}

void Links::send_segments(Instant now, PortId id, Effects& effects) {
    link::Channel& channel = channels_[index(id)];
    while (channel.has_room() && forest_.has_records(id)) {
        channel.send(forest_.take_records(id, nrstp_));
    }
    const auto emit = [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView records) {
        const SegmentHeader header{(*this)[id].session(), (*this)[id].neighbour()->session, sequence,
                                   acknowledged};
        effects.frames.push_back({id, encode(sender(id), header, records, nrstp_)});
        ++counters().segments_sent;
    };
    counters().retransmissions += channel.transmit(now, emit);
}

Sender Links::sender(PortId id) const {
    const PortConfig& config = (*this)[id].config();
    return {config.mac, self_, id, times_,
            roles().mesh.contains(id) ? forest_.base().current_record(id) : inert_record(config.priority)};
}

bool Links::settled() const {
    return roles_settled() && std::ranges::all_of(channels_, [](const link::Channel& channel) {
               return channel.deadline() == never;
           });
}

} // namespace meshtree::amstp
