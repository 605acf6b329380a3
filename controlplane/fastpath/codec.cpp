#include "fastpath/codec.hpp"

#include <optional>

namespace meshtree::fastpath {
namespace {

using std::chrono::milliseconds;

enum class FrameType : std::uint8_t { hello = 1, segment = 2 };
/// In the order of the Message variant.
enum class MessageType : std::uint8_t {
    position = 1,
    presence,
    host_notice,
    tree_request,
    tree_confirm,
    beacon,
    path_request,
    path_reply,
    path_reject
};

Mac read_station(Reader& in) {
    const Mac mac = in.mac();
    in.require(!mac.is_group() && mac != Mac{});
    return mac;
}

HostKey read_host(Reader& in) {
    const std::uint16_t vlan = in.u16();
    return HostKey{read_station(in), vlan};
}

milliseconds read_time(Reader& in, milliseconds least, milliseconds most) {
    const milliseconds time{in.u32()};
    in.require(time >= least && time <= most);
    return time;
}

TreePosition read_position(Reader& in) {
    const TreePosition position{.root = {in.u16(), read_station(in)},
                                .cost = in.u32(),
                                .level = in.u8(),
                                .port = stp::PortIdentifier{in.u16()},
                                .role = stp::Role{in.u8()},
                                .crowded = (in.u8() & 1) != 0,
                                .lock_time = read_time(in, least_lock_time, most_lock_time),
                                .epoch = in.u64()};
    in.require(position.level <= max_level && position.role >= stp::Role::root &&
               position.role <= stp::Role::alternate);
    return position;
}

/// Nothing for a type that a later release added.
std::optional<Message> read_message(MessageType type, Reader& in) {
    switch (type) {
    case MessageType::position:
        return read_position(in);
    case MessageType::presence:
        return Presence{read_station(in), in.u64()};
    case MessageType::host_notice:
        return HostNotice{read_host(in)};
    case MessageType::tree_request:
        return TreeRequest{read_station(in), in.u64(),
                           read_time(in, least_beacon_interval, most_beacon_interval)};
    case MessageType::tree_confirm:
        return TreeConfirm{read_station(in), in.u64(), (in.u8() & 1) != 0};
    case MessageType::beacon:
        return Beacon{read_station(in)};
    case MessageType::path_request:
        return PathRequest{{read_station(in), in.u32()}, read_host(in)};
    case MessageType::path_reply:
        return PathReply{{read_station(in), in.u32()}, read_host(in)};
    case MessageType::path_reject:
        return PathReject{read_host(in), in.mac()};
    }
    return std::nullopt;
}

Segment read_segment(Reader& in) {
    Segment segment{.header = {in.u32(), in.u32(), Stream{in.u8()}, in.u32(), in.u32()}};
    in.require(segment.header.stream <= Stream::paths);
    segment.numbered = !in.at_end();
    while (!in.at_end()) {
        const MessageType type{in.u8()};
        Reader body{in.take(in.u8())};
        if (const auto message = read_message(type, body)) {
            in.require(stream_of(*message) == segment.header.stream);
            segment.messages.push_back(*message);
        }
        in.require(body.ok());
    }
    return segment;
}

Hello read_hello(Reader& in) {
    const Hello hello{.bridge = {in.u16(), read_station(in)},
                      .port = in.u8(),
                      .session = in.u32(),
                      .heard = in.u32(),
                      .interval = std::chrono::microseconds{in.u32()}};
    in.require(hello.port != 0 && hello.session != 0 && hello.interval.count() != 0);
    return link::with_tail(hello, in);
}

void write(Writer& out, HostKey host) {
    out.u16(host.vlan());
    out.mac(host.mac());
}

void write(Writer& out, const TreePosition& position) {
    out.u16(position.root.priority);
    out.mac(position.root.mac);
    out.u32(position.cost);
    out.u8(position.level);
    out.u16(static_cast<std::uint16_t>(position.port));
    out.u8(static_cast<std::uint8_t>(position.role));
    out.u8(position.crowded ? 1 : 0);
    out.u32(position.lock_time.count());
    out.u64(position.epoch);
}

void write(Writer& out, const Presence& presence) {
    out.mac(presence.bridge);
    out.u64(presence.epoch);
}

void write(Writer& out, const HostNotice& notice) {
    write(out, notice.host);
}

void write(Writer& out, const TreeRequest& request) {
    out.mac(request.root);
    out.u64(request.epoch);
    out.u32(request.beacon_interval.count());
}

void write(Writer& out, const TreeConfirm& confirm) {
    out.mac(confirm.root);
    out.u64(confirm.epoch);
    out.u8(confirm.joined ? 1 : 0);
}

void write(Writer& out, const Beacon& beacon) {
    out.mac(beacon.root);
}

template <typename Path>
    requires std::same_as<Path, PathRequest> || std::same_as<Path, PathReply>
void write(Writer& out, const Path& path) {
    out.mac(path.id.bridge);
    out.u32(path.id.serial);
    write(out, path.destination);
}

void write(Writer& out, const PathReject& reject) {
    write(out, reject.destination);
    out.mac(reject.source);
}

template <typename Body>
Bytes make_frame(Mac source, FrameType type, std::size_t messages_size, Body body) {
    Bytes frame;
    frame.reserve(min_frame_size + messages_size);
    Writer out{frame};
    out.mac(group_mac);
    out.mac(source);
    out.u16(ethertype_control);
    out.u8(wire_version);
    out.u8(static_cast<std::uint8_t>(type));
    out.with_length([&] { body(out); });
    frame.resize(std::max(frame.size(), min_frame_size));
    return frame;
}

} // namespace

std::variant<Defect, Hello, Segment> decode(ByteView frame) {
    if (frame.size() > max_protocol_frame_size) {
        return Defect::oversized;
    }
    Reader in{frame};
    const Mac destination = in.mac();
    in.take(Mac::size);
    const bool ours = in.u16() == ethertype_control && destination == group_mac;
    const std::uint8_t version = in.u8();
    if (in.ok() && (!ours || version != wire_version)) {
        return ours ? Defect::unknown_version : Defect::unknown_type;
    }
    const FrameType type{in.u8()};
    Reader body{in.take(in.u16())};
    if (!in.ok()) {
        return Defect::truncated;
    }

    std::variant<Defect, Hello, Segment> result = Defect::unknown_type;
    if (type == FrameType::hello) {
        result = read_hello(body);
    } else if (type == FrameType::segment) {
        result = read_segment(body);
    }
    if (!body.ok()) {
        result = Defect::malformed;
    }
    return result;
}

bool is_keep_alive(ByteView frame) {
    Reader in{frame};
    const bool ours = in.mac() == group_mac;
    in.take(Mac::size + 3);
    const FrameType type{in.u8()};
    in.take(2 + 2 * sizeof(link::SessionId));
    return ours && (type == FrameType::hello || Stream{in.u8()} == Stream::beacons);
}

Bytes encode(Mac source, const Hello& hello) {
    return make_frame(source, FrameType::hello, 0, [&](Writer& out) {
        out.u16(hello.bridge.priority);
        out.mac(hello.bridge.mac);
        out.u8(hello.port);
        out.u32(hello.session);
        out.u32(hello.heard);
        out.u32(hello.interval.count());
        link::write_tail(out, hello);
    });
}

Bytes encode(Mac source, const SegmentHeader& header, ByteView messages) {
    return make_frame(source, FrameType::segment, messages.size(), [&](Writer& out) {
        out.u32(header.session);
        out.u32(header.heard);
        out.u8(static_cast<std::uint8_t>(header.stream));
        out.u32(header.sequence);
        out.u32(header.acknowledged);
        out.bytes(messages);
    });
}

void append(Bytes& messages, const Message& message) {
    Writer out{messages};
    out.u8(message.index() + 1);
    out.u8(0);
    const std::size_t start = messages.size();
    std::visit([&](const auto& body) { write(out, body); }, message);
    messages[start - 1] = static_cast<std::uint8_t>(messages.size() - start);
}

} // namespace meshtree::fastpath
