#include "stp/bpdu.hpp"

#include <array>

#include "meshtree/ethernet.hpp"

namespace meshtree::stp {
namespace {

using WireTime = std::chrono::duration<std::uint32_t, std::ratio<1, 256>>;

constexpr std::array<std::uint8_t, 3> llc_header{0x42, 0x42, 0x03};
constexpr std::size_t max_length = 1500; // Anything more is an EtherType.
constexpr unsigned default_vlan = 1;
constexpr std::uint8_t configuration_flags = 0x81;
constexpr std::array wire_roles{Role::disabled, Role::alternate, Role::root, Role::designated};

BridgeId read_bridge(Reader& in) {
    return {in.u16(), in.mac()};
}

Interval read_time(Reader& in) {
    return std::chrono::round<Interval>(std::chrono::duration<std::int64_t, WireTime::period>{in.u16()});
}

Message read_message(Reader& in, Bpdu::Type type) {
    const std::uint8_t flags = in.u8();
    Message message{.priority{read_bridge(in), in.u32(), read_bridge(in), PortIdentifier{in.u16()}},
                    .times{read_time(in), read_time(in), read_time(in), read_time(in)}};
    set_flags(message, type == Bpdu::Type::rst ? flags : flags & configuration_flags);
    if (type == Bpdu::Type::configuration) {
        message.role = Role::designated;
    }
    return message;
}

void write_message(Writer& out, const Bpdu& bpdu) {
    const auto& [root, cost, bridge, port] = bpdu.message.priority;
    const auto& [message_age, max_age, hello_time, forward_delay] = bpdu.message.times;
    out.u8(flags_of(bpdu.message) & (bpdu.type == Bpdu::Type::rst ? 0x7f : configuration_flags));
    out.u16(root.priority);
    out.mac(root.mac);
    out.u32(cost);
    out.u16(bridge.priority);
    out.mac(bridge.mac);
    out.u16(static_cast<std::uint16_t>(port));
    for (const std::chrono::microseconds time : {message_age, max_age, hello_time, forward_delay}) {
        out.u16(std::min(std::chrono::round<WireTime>(time).count(), 0xffffU));
    }
}

std::variant<Bpdu, Defect> read_bpdu(Reader in) {
    const std::uint16_t protocol = in.u16();
    Bpdu bpdu;
    bpdu.version = in.u8();
    bpdu.type = Bpdu::Type{in.u8()};
    const bool has_message = bpdu.type == Bpdu::Type::configuration || bpdu.type == Bpdu::Type::rst;
    if (in.ok() && (protocol != 0 || (!has_message && bpdu.type != Bpdu::Type::tcn))) {
        return Defect::unknown_type;
    }
    if (has_message) {
        bpdu.message = read_message(in, bpdu.type);
    }
    if (bpdu.type == Bpdu::Type::rst) {
        in.u8(); // Version 1 Length
        bpdu.extension = in.rest();
    }
    if (!in.ok()) {
        return Defect::truncated;
    }
    if (bpdu.type == Bpdu::Type::configuration &&
        bpdu.message.times.message_age >= bpdu.message.times.max_age) {
        return Defect::too_old;
    }
    return bpdu;
}

} // namespace

std::uint8_t flags_of(const Message& message) {
    const Role role = message.role == Role::backup ? Role::alternate : message.role;
    const auto bit = [](bool set, unsigned place) { return (set ? 1U : 0U) << place; };
    const auto role_bits = static_cast<unsigned>(std::ranges::find(wire_roles, role) - wire_roles.begin());
    return static_cast<std::uint8_t>(bit(message.topology_change, 0) | bit(message.proposal, 1) |
                                     role_bits << 2 | bit(message.learning, 4) | bit(message.forwarding, 5) |
                                     bit(message.agreement, 6) | bit(message.topology_change_ack, 7));
}

void set_flags(Message& message, std::uint8_t flags) {
    const auto bit = [flags](unsigned place) { return (flags >> place & 1) != 0; };
    message.topology_change = bit(0);
    message.proposal = bit(1);
    message.role = wire_roles[flags >> 2 & 3];
    message.learning = bit(4);
    message.forwarding = bit(5);
    message.agreement = bit(6);
    message.topology_change_ack = bit(7);
}

std::variant<Bpdu, Defect> decode(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    in.mac();
    std::size_t length = in.u16();
    const unsigned vlan = length == ethertype_customer_tag ? in.u16() & 0xfffU : 0;
    if (length == ethertype_customer_tag && vlan <= default_vlan) { // Any other has a tree of its own.
        length = in.u16();
    }
    if (in.ok() && (destination != bridge_group_mac || length > max_length)) {
        return Defect::not_a_bpdu;
    }
    Reader body{in.take(length)};
    const ByteView llc = body.take(llc_header.size());
    if (!body.ok()) {
        return Defect::truncated;
    }
    if (!std::ranges::equal(llc, llc_header)) {
        return Defect::not_a_bpdu;
    }
    std::variant<Bpdu, Defect> result = read_bpdu(body);
    if (auto* bpdu = std::get_if<Bpdu>(&result)) {
        bpdu->tagged = vlan == default_vlan;
    }
    return result;
}

Bytes encode(Mac source, const Bpdu& bpdu) {
    Bytes frame;
    frame.reserve(min_frame_size + bpdu.extension.size());
    Writer out{frame};
    out.mac(bridge_group_mac);
    out.mac(source);
    if (bpdu.tagged) {
        out.u16(ethertype_customer_tag);
        out.u16(default_vlan);
    }
    out.with_length([&] {
        out.bytes(llc_header);
        out.u16(0);
        out.u8(bpdu.version);
        out.u8(static_cast<std::uint8_t>(bpdu.type));
        if (bpdu.type != Bpdu::Type::tcn) {
            write_message(out, bpdu);
        }
        if (bpdu.type == Bpdu::Type::rst) {
            out.u8(0);
            out.bytes(bpdu.extension);
        }
    });
    frame.resize(std::max(frame.size(), min_frame_size));
    return frame;
}

bool has_own_extension(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    in.take(rst_frame_size - Mac::size);
    return destination == bridge_group_mac && in.u32() == extension_signature;
}

bool is_hello(ByteView frame) {
    const auto decoded = decode(frame);
    const auto* bpdu = std::get_if<Bpdu>(&decoded);
    if (bpdu == nullptr || bpdu->type == Bpdu::Type::tcn) {
        return false;
    }
    const Message& message = bpdu->message;
    return message.role == Role::designated && !message.topology_change && !message.topology_change_ack &&
           (message.forwarding || bpdu->type == Bpdu::Type::configuration);
}

} // namespace meshtree::stp
