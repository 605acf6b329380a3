#include "fastpath/links.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::fastpath {
namespace {

using namespace std::chrono_literals;

// A port may be waiting for the acknowledgement of a position before it opens. A part-filled segment of news
// waits for that of the last, so this also sets the size of batches.
constexpr std::array<Duration, numbered_streams> patience{0us, 250us, 1ms};

// In segments waiting at one port. Host notices may be done without. Beyond the second limit, which is more
// than all the bridges of a mesh have to say in an epoch, the neighbour is not listening.
constexpr std::size_t most_for_notices = 64;
constexpr std::size_t most_waiting = 1024;

constexpr std::size_t slot(Stream stream) {
    return static_cast<std::size_t>(stream);
}

} // namespace

Links::Links(const BridgeConfig& config, RoleHandler on_role)
    : Adjacencies{{config.priority, config.mac}, link::flood_tag_capability, config},
      ports_(config.ports.size()), on_role_{std::move(on_role)} {}

void Links::reconfigure(Instant now, const BridgeConfig& config) {
    Adjacencies::reconfigure(now, {config.priority, config.mac}, config);
    ports_.resize(config.ports.size());
}

void Links::restart(Instant now) {
    for (const PortId id : all()) {
        (*this)[id].restart(now);
        follow(id);
    }
}

void Links::on_link(Instant now, PortId port, LinkState link) {
    (*this)[port].on_link(now, link);
    follow(port);
}

void Links::set_link_type(Instant now, PortId port, LinkType type) {
    (*this)[port].set_link_type(now, type);
    follow(port);
}

Links::Received Links::on_frame(Instant now, PortId id, ByteView frame, Duration time_to_join) {
    Port& port = ports_[index(id)];
    auto decoded = decode(frame);
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++defects_.at(static_cast<std::size_t>(*defect));
        return {};
    }
    if (!admits(id)) {
        return {};
    }
    if (const auto* hello = std::get_if<Hello>(&decoded)) {
        on_hello(now, id, *hello, time_to_join);
        follow(id);
        return {};
    }

    auto& [header, numbered, messages] = std::get<Segment>(decoded);
    if (!on_segment(now, id, header.session, header.heard)) {
        return {};
    }
    if (header.stream == Stream::paths) {
        return {0, std::move(messages)};
    }
    link::Channel& channel = port.channels[slot(header.stream)];
    const std::size_t acknowledged = channel.acknowledge(now, header.acknowledged);
    if (numbered && !channel.accept(now, header.sequence)) {
        messages.clear();
    }
    return {header.stream == Stream::positions ? acknowledged : 0, std::move(messages)};
}

PortSet Links::run_timers(Instant now) {
    PortSet restarted;
    for (const PortId id : all()) {
        Port& port = ports_[index(id)];
        (*this)[id].run_timers(now);
        const auto overlong = [](const auto& waiting) { return waiting.size() > most_waiting; };
        if (mesh().contains(id) && (any_stuck(port.channels, (*this)[id].hello_interval()) ||
                                    (queued_.contains(id) && std::ranges::any_of(port.waiting, overlong)))) {
            (*this)[id].restart(now);
            restarted.add(id);
        }
        follow(id);
    }
    return restarted;
}

void Links::follow(PortId id) {
    const std::optional<Role> before = update_role(id);
    if (!before) {
        return;
    }
    Port& port = ports_[index(id)];
    std::ranges::transform(patience, port.channels.begin(),
                           [](Duration wait) { return link::Channel{wait}; });
    for (auto& waiting : port.waiting) {
        waiting.clear();
    }
    on_role_(id, *before);
}

void Links::enqueue(PortSet ports, const Message& message) {
    const Stream stream = stream_of(message);
    queued_ = queued_ | ports;
    for (const PortId port : ports& mesh()) {
        std::deque<Bytes>& waiting = ports_[index(port)].waiting[slot(stream)];
        if (std::holds_alternative<HostNotice>(message) && waiting.size() > most_for_notices) {
            ++host_notices_dropped_;
            continue;
        }
        if (waiting.empty() || stream == Stream::positions ||
            waiting.back().size() + longest_message > segment_capacity) {
            waiting.emplace_back();
        }
        append(waiting.back(), message);
    }
}

/// News of the tree leaves by every port before any other does.
void Links::transmit(Instant now, Effects& effects) {
    for (const PortId port : all()) {
        link::Adjacency& adjacency = (*this)[port];
        if (const auto hello = adjacency.take_hello(now)) {
            effects.frames.push_back({port, fastpath::encode(adjacency.config().mac, *hello)});
            ++counters().hellos_sent;
        }
    }
    PortSet due = std::exchange(queued_, {}) & mesh();
    for (const PortId port : mesh() - due) {
        due.set(port, std::ranges::any_of(ports_[index(port)].channels, [now](const link::Channel& channel) {
                    return channel.deadline() <= now;
                }));
    }
    for (const Stream stream : {Stream::positions, Stream::paths, Stream::news, Stream::beacons}) {
        for (const PortId port : due) {
            transmit(now, port, stream, effects);
        }
    }
}

void Links::transmit(Instant now, PortId id, Stream stream, Effects& effects) {
    Port& port = ports_[index(id)];
    const auto emit = [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView messages) {
        const SegmentHeader header{(*this)[id].session(), (*this)[id].neighbour()->session, stream, sequence,
                                   acknowledged};
        effects.frames.push_back({id, encode((*this)[id].config().mac, header, messages)});
        ++counters().segments_sent;
    };
    std::deque<Bytes>& waiting = port.waiting[slot(stream)];
    if (stream == Stream::paths) {
        for (; !waiting.empty(); waiting.pop_front()) {
            emit(0, 0, waiting.front());
        }
        return;
    }
    link::Channel& channel = port.channels[slot(stream)];
    for (; !waiting.empty() && channel.wants(stream == Stream::positions || waiting.size() > 1);
         waiting.pop_front()) {
        channel.send(std::move(waiting.front()));
    }
    queued_.set(id, queued_.contains(id) || !waiting.empty());
    counters().retransmissions += channel.transmit(now, emit);
}

Instant Links::deadline() const {
    Instant next = hello_deadline();
    for (const Port& port : ports_) {
        for (const link::Channel& channel : port.channels) {
            next = std::min(next, channel.deadline());
        }
    }
    return next;
}

bool Links::settled() const {
    return roles_settled() && std::ranges::all_of(ports_, [](const Port& port) {
               return port.channels[slot(Stream::positions)].deadline() == never &&
                      port.channels[slot(Stream::news)].deadline() == never;
           });
}

} // namespace meshtree::fastpath
