#include "edge/messages.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::edge {
namespace {

enum class Type : std::uint8_t { probe = 1, advert = 2 };

constexpr unsigned active_flag = 1;
constexpr unsigned undecided_flag = 2;
constexpr unsigned uplink_flag = 4;
constexpr unsigned changing_flag = 1;

PortIdentity read_voice(Reader& in) {
    return {{in.u16(), in.mac()}, stp::PortIdentifier{in.u16()}};
}

void write_voice(Writer& out, const PortIdentity& voice) {
    out.u16(voice.bridge.priority);
    out.mac(voice.bridge.mac);
    out.u16(static_cast<std::uint16_t>(voice.port));
}

Probe read_probe(Reader& in, bool proof) {
    const unsigned flags = in.u8();
    Probe probe{read_voice(in), proof, (flags & active_flag) != 0, (flags & undecided_flag) != 0,
                (flags & uplink_flag) != 0};
    for (const std::uint8_t byte : in.take(in.u8())) {
        probe.name += byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '?';
    }
    in.require(probe.name.size() <= max_name_size);
    return probe;
}

Advert read_advert(Reader& in) {
    const unsigned flags = in.u8();
    Advert advert{in.mac(), in.u64(), in.u32(), (flags & changing_flag) != 0};
    if ((flags & uplink_flag) != 0) {
        const auto time = [&in] { return stp::Interval{in.u32()}; };
        const BridgeId root{in.u16(), in.mac()};
        const stp::PathCost cost = in.u32();
        const PortIdentity designated = read_voice(in);
        advert.uplink = {{root, cost, designated.bridge, designated.port},
                         read_voice(in),
                         {.message_age = time(), .max_age = time(), .forward_delay = time()}};
        in.require(advert.uplink->at.bridge.mac == advert.origin);
    }
    return advert;
}

template <typename Body>
Bytes write_frame(Mac destination, Mac source, Type type, Body body) {
    Bytes frame;
    frame.reserve(2 * min_frame_size);
    Writer out{frame};
    out.mac(destination);
    out.mac(source);
    out.u16(ethertype_control);
    out.u8(wire_version);
    out.u8(static_cast<std::uint8_t>(type));
    body(out);
    frame.resize(std::max(frame.size(), min_frame_size));
    return frame;
}

} // namespace

std::variant<std::monostate, Probe, Advert> decode(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    const bool proof = destination == nearest_bridge_mac;
    in.require(proof || destination == edge_group_mac);
    in.mac();
    in.require(in.u16() == ethertype_control);
    in.require(in.u8() == wire_version);
    std::variant<std::monostate, Probe, Advert> message;
    if (const Type type{in.u8()}; type == Type::probe) {
        message = read_probe(in, proof);
    } else if (type == Type::advert) {
        message = read_advert(in);
    }
    return in.ok() ? message : std::monostate{};
}

Bytes encode(Mac source, const Probe& probe) {
    return write_frame(
        probe.proof ? nearest_bridge_mac : edge_group_mac, source, Type::probe, [&](Writer& out) {
            const std::string_view name = std::string_view{probe.name}.substr(0, max_name_size);
            out.u8((probe.active ? active_flag : 0) | (probe.undecided ? undecided_flag : 0) |
                   (probe.uplink ? uplink_flag : 0));
            write_voice(out, probe.from);
            out.u8(name.size());
            for (const char letter : name) {
                out.u8(static_cast<std::uint8_t>(letter));
            }
        });
}

Bytes encode(Mac source, const Advert& advert) {
    return write_frame(edge_group_mac, source, Type::advert, [&](Writer& out) {
        out.u8((advert.changing ? changing_flag : 0) | (advert.uplink ? uplink_flag : 0));
        out.mac(advert.origin);
        out.u64(advert.sequence);
        out.u32(advert.changes);
        if (advert.uplink) {
            const auto& [path, at, times] = *advert.uplink;
            out.u16(path.root.priority);
            out.mac(path.root.mac);
            out.u32(path.root_path_cost);
            write_voice(out, {path.designated_bridge, path.designated_port});
            write_voice(out, at);
            for (const stp::Interval time : {times.message_age, times.max_age, times.forward_delay}) {
                out.u32(time.count());
            }
        }
    });
}

} // namespace meshtree::edge
