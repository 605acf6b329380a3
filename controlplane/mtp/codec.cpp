#include "mtp/codec.hpp"

#include "edge/edge.hpp"
#include "mtp/record.hpp"

namespace meshtree::mtp {
namespace {

enum class FrameType : std::uint8_t { hello = 1, segment = 2 };
/// In the order of the Message variant.
enum class MessageType : std::uint8_t { offer = 1, withdrawal, join, switch_record, vum, vsat_request };

constexpr std::uint16_t removed_flag = 0x8000;
constexpr std::size_t hop_size = 11;

static_assert(3 + 10 + max_hops * hop_size <= segment_capacity);
static_assert(record_overhead + max_record_size <= segment_capacity);

Mac read_station(Reader& in) {
    const Mac mac = in.mac();
    in.require(!mac.is_group() && mac != Mac{});
    return mac;
}

Stamp read_stamp(Reader& in) {
    const Stamp stamp = in.u64();
    in.require(stamp < stamp_limit);
    return stamp;
}

LinkId read_link(Reader& in) {
    const LinkId link{read_station(in), in.u8(), in.u16()};
    in.require(link.port != 0);
    return link;
}

Offer read_offer(Reader& in) {
    Offer offer{.slot = in.u8()};
    in.require(offer.slot < max_held_vids);
    if (in.at_end()) {
        return offer;
    }
    const BridgeId root{in.u16(), read_station(in)};
    std::vector<Hop> hops(in.u8());
    for (Hop& hop : hops) {
        hop = {read_link(in), in.u16()};
        in.require(hop.cost != 0);
    }
    in.require(hops.size() <= max_hops && (hops.empty() || hops.front().link.from == root.mac));
    offer.vid.emplace(root, std::move(hops));
    return offer;
}

SwitchRecord read_switch_record(Reader& in) {
    const SwitchRecord record{read_station(in), read_stamp(in), in.u32(), in.rest()};
    in.require(read_record(record.body).has_value());
    return record;
}

Vum read_vum(Reader& in) {
    Vum vum{.owner = read_station(in)};
    vum.claims.reserve(in.rest().size() / claim_size);
    while (!in.at_end()) {
        const std::uint16_t flags_and_vlan = in.u16();
        vum.claims.push_back({HostKey{read_station(in), flags_and_vlan}, read_stamp(in),
                              (flags_and_vlan & removed_flag) != 0});
    }
    return vum;
}

/// Nothing for a type that a later release added.
std::optional<Message> read_message(MessageType type, Reader& in) {
    switch (type) {
    case MessageType::offer:
        return read_offer(in);
    case MessageType::withdrawal:
        return Withdrawal{read_link(in), (in.u8() & 1) != 0};
    case MessageType::join:
        return Join{in.u32(), in.u32(), (in.u8() & 1) != 0};
    case MessageType::switch_record:
        return read_switch_record(in);
    case MessageType::vum:
        return read_vum(in);
    case MessageType::vsat_request:
        return VsatRequest{};
    }
    return std::nullopt;
}

Segment read_segment(Reader& in) {
    Segment segment{.header = {in.u32(), in.u32(), Stream{in.u8()}, in.u32(), in.u32()}};
    in.require(static_cast<std::size_t>(segment.header.stream) < stream_count);
    segment.numbered = !in.at_end();
    while (!in.at_end()) {
        const MessageType type{in.u8()};
        Reader body{in.take(in.u16())};
        if (auto message = read_message(type, body)) {
            segment.messages.push_back(std::move(*message));
        }
        in.require(body.ok());
    }
    return segment;
}

Hello read_hello(Reader& in) {
    const Hello hello{.bridge = {in.u16(), read_station(in)},
                      .port = in.u8(),
                      .cost = in.u16(),
                      .incarnation = in.u32(),
                      .session = in.u32(),
                      .heard = in.u32(),
                      .interval = std::chrono::microseconds{in.u32()},
                      .clock = read_stamp(in)};
    in.require(hello.port != 0 && hello.cost != 0 && hello.session != 0 && hello.interval.count() != 0);
    return link::with_tail(hello, in);
}

void write(Writer& out, const LinkId& link) {
    out.mac(link.from);
    out.u8(link.port);
    out.u16(link.epoch);
}

void write(Writer& out, const Offer& offer) {
    out.u8(offer.slot);
    if (!offer.vid) {
        return;
    }
    out.u16(offer.vid->root().priority);
    out.mac(offer.vid->root().mac);
    out.u8(offer.vid->hops().size());
    for (const Hop& hop : offer.vid->hops()) {
        write(out, hop.link);
        out.u16(hop.cost);
    }
}

void write(Writer& out, const Withdrawal& withdrawal) {
    write(out, withdrawal.cause);
    out.u8(withdrawal.planned ? 1 : 0);
}

void write(Writer& out, const Join& join) {
    out.u32(join.round);
    out.u32(join.heard_round);
    out.u8(join.joined ? 1 : 0);
}

void write(Writer& out, const SwitchRecord& record) {
    out.mac(record.origin);
    out.u64(record.stamp);
    out.u32(record.incarnation);
    out.bytes(record.body);
}

void write(Writer& out, const Vum& vum) {
    out.mac(vum.owner);
    for (const HostClaim& claim : vum.claims) {
        out.u16(claim.host.vlan() | (claim.removed ? removed_flag : 0));
        out.mac(claim.host.mac());
        out.u64(claim.stamp);
    }
}

void write(Writer& /*out*/, const VsatRequest& /*request*/) {}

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
    const std::uint16_t ethertype = in.u16();
    const std::uint8_t version = in.u8();
    if (in.ok() && (ethertype != ethertype_control || destination != group_mac)) {
        return Defect::unknown_type;
    }
    if (in.ok() && version != wire_version) {
        return Defect::unknown_version;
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

bool is_hello(ByteView frame) {
    if (edge::is_edge_frame(frame)) {
        return edge::is_keep_alive(frame);
    }
    Reader in{frame};
    in.take(ethernet_header_size + 1);
    return FrameType{in.u8()} == FrameType::hello;
}

Bytes encode(Mac source, const Hello& hello) {
    return make_frame(source, FrameType::hello, 0, [&](Writer& out) {
        out.u16(hello.bridge.priority);
        out.mac(hello.bridge.mac);
        out.u8(hello.port);
        out.u16(hello.cost);
        out.u32(hello.incarnation);
        out.u32(hello.session);
        out.u32(hello.heard);
        out.u32(hello.interval.count());
        out.u64(hello.clock);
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
    out.with_length([&] { std::visit([&](const auto& body) { write(out, body); }, message); });
}

} // namespace meshtree::mtp
