#include "fastpath/links.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::fastpath {
namespace {

using namespace std::chrono_literals;

// A port may be waiting for the acknowledgement of a standing before it opens. A part-filled segment of news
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

Links::Links(const BridgeConfig& config, RoleHandler on_role) : on_role_{std::move(on_role)} {
    for (const PortId port : PortSet::first(config.ports.size())) {
        ports_.push_back({.adjacency{{config.priority, config.mac}, config, port}});
    }
}

void Links::reconfigure(Instant now, const BridgeConfig& config) {
    const BridgeId self{config.priority, config.mac};
    for (const PortId id : PortSet::first(config.ports.size()) - all()) {
        ports_.push_back({.adjacency{self, config, id}});
    }
    for (Port& port : ports_) {
        port.adjacency.reconfigure(now, self, config);
    }
}

void Links::restart(Instant now) {
    for (const PortId id : all()) {
        ports_[index(id)].adjacency.restart(now);
        follow(id);
    }
}

void Links::on_link(Instant now, PortId port, LinkState link) {
    ports_[index(port)].adjacency.on_link(now, link);
    follow(port);
}

void Links::set_link_type(Instant now, PortId port, LinkType type) {
    ports_[index(port)].adjacency.set_link_type(now, type);
    follow(port);
}

Links::Received Links::on_frame(Instant now, PortId id, ByteView frame, Duration time_to_join) {
    Port& port = ports_[index(id)];
    auto decoded = decode(frame);
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++counters_.defects.at(static_cast<std::size_t>(*defect));
        return {};
    }
    if (port.role == Role::down || port.adjacency.config().declared_host) {
        ++counters_.frames_ignored;
        return {};
    }
    if (const auto* hello = std::get_if<Hello>(&decoded)) {
        ++counters_.hellos_received;
        port.adjacency.on_hello(now, *hello, time_to_join);
        follow(id);
        return {};
    }

    auto& [header, numbered, messages] = std::get<Segment>(decoded);
    if (!port.adjacency.on_segment(now, {header.session, header.heard})) {
        ++counters_.frames_out_of_session;
        return {};
    }
    ++counters_.segments_received;
    if (header.stream == Stream::paths) {
        return {0, std::move(messages)};
    }
    mtp::Channel& channel = port.channels[slot(header.stream)];
    const std::size_t acknowledged = channel.acknowledge(now, header.acknowledged);
    if (numbered && !channel.accept(now, header.sequence)) {
        messages.clear();
    }
    return {header.stream == Stream::standings ? acknowledged : 0, std::move(messages)};
}

void Links::excuse(Duration stall) {
    for (Port& port : ports_) {
        port.adjacency.excuse(stall);
    }
}

PortSet Links::run_timers(Instant now) {
    PortSet restarted;
    for (const PortId id : all()) {
        Port& port = ports_[index(id)];
        port.adjacency.run_timers(now);
        const auto overlong = [](const auto& waiting) { return waiting.size() > most_waiting; };
        if (port.role == Role::mt &&
            (std::ranges::any_of(port.channels, &mtp::Channel::stuck) ||
             (posted_.contains(id) && std::ranges::any_of(port.waiting, overlong)))) {
            port.adjacency.restart(now);
            restarted.add(id);
        }
        follow(id);
    }
    return restarted;
}

void Links::follow(PortId id) {
    Port& port = ports_[index(id)];
    joining_.set(id, port.adjacency.joining());
    const Role before = std::exchange(port.role, port.adjacency.role());
    if (port.role == before) {
        return;
    }
    counters_.neighbours_lost += before == Role::mt ? 1 : 0;
    mesh_.set(id, port.role == Role::mt);
    std::ranges::transform(patience, port.channels.begin(), [](Duration wait) { return mtp::Channel{wait}; });
    for (auto& waiting : port.waiting) {
        waiting.clear();
    }
    on_role_(id, before);
}

void Links::post(PortSet ports, const Message& message) {
    const Stream stream = stream_of(message);
    posted_ = posted_ | ports;
    for (const PortId port : ports& mesh_) {
        std::deque<Bytes>& waiting = ports_[index(port)].waiting[slot(stream)];
        if (std::holds_alternative<HostNotice>(message) && waiting.size() > most_for_notices) {
            ++counters_.host_notices_dropped;
            continue;
        }
        if (waiting.empty() || stream == Stream::standings ||
            waiting.back().size() + longest_message > segment_capacity) {
            waiting.emplace_back();
        }
        append(waiting.back(), message);
    }
}

/// News of the tree leaves by every port before any other does.
void Links::transmit(Instant now, Effects& effects) {
    for (const PortId port : all()) {
        mtp::Adjacency& adjacency = ports_[index(port)].adjacency;
        if (const auto hello = adjacency.take_hello(now)) {
            effects.frames.push_back({port, fastpath::encode(adjacency.config().mac, *hello)});
            ++counters_.hellos_sent;
        }
    }
    PortSet due = std::exchange(posted_, {}) & mesh_;
    for (const PortId port : mesh_ - due) {
        due.set(port, std::ranges::any_of(ports_[index(port)].channels, [now](const mtp::Channel& channel) {
                    return channel.deadline() <= now;
                }));
    }
    for (const Stream stream : {Stream::standings, Stream::paths, Stream::news, Stream::beacons}) {
        for (const PortId port : due) {
            transmit(now, port, stream, effects);
        }
    }
}

void Links::transmit(Instant now, PortId id, Stream stream, Effects& effects) {
    Port& port = ports_[index(id)];
    const auto emit = [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView messages) {
        const SegmentHeader header{port.adjacency.session(), port.adjacency.neighbour()->session, stream,
                                   sequence, acknowledged};
        effects.frames.push_back({id, encode(port.adjacency.config().mac, header, messages)});
        ++counters_.segments_sent;
    };
    std::deque<Bytes>& waiting = port.waiting[slot(stream)];
    if (stream == Stream::paths) {
        for (; !waiting.empty(); waiting.pop_front()) {
            emit(0, 0, waiting.front());
        }
        return;
    }
    mtp::Channel& channel = port.channels[slot(stream)];
    for (; !waiting.empty() && channel.wants(stream == Stream::standings || waiting.size() > 1);
         waiting.pop_front()) {
        channel.send(std::move(waiting.front()));
    }
    posted_.set(id, posted_.contains(id) || !waiting.empty());
    counters_.retransmissions += channel.transmit(now, emit);
}

Instant Links::deadline() const {
    Instant next = never;
    for (const Port& port : ports_) {
        next = std::min(next, port.adjacency.deadline());
        for (const mtp::Channel& channel : port.channels) {
            next = std::min(next, channel.deadline());
        }
    }
    return next;
}

bool Links::settled() const {
    return std::ranges::all_of(ports_, [](const Port& port) {
        return port.role != Role::listening && port.role != Role::flapping && !port.adjacency.opening() &&
               port.channels[slot(Stream::standings)].deadline() == never &&
               port.channels[slot(Stream::news)].deadline() == never;
    });
}

} // namespace meshtree::fastpath
