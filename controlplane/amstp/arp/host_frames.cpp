#include "amstp/arp/host_frames.hpp"

#include "meshtree/ethernet.hpp"

namespace meshtree::amstp {
namespace {

constexpr std::uint16_t ethertype_arp = 0x0806;
constexpr std::uint16_t ethertype_rarp = 0x8035;
constexpr std::uint16_t ethertype_ipv6 = 0x86dd;

constexpr std::uint32_t ethernet_and_ipv4 = 0x0001'0800; // ARP's two address spaces,
constexpr std::uint16_t their_lengths = 0x0604;          // and the sizes of their addresses.
enum class Operation : std::uint16_t { request = 1, reply = 2, reverse_request = 3 };

constexpr std::uint8_t icmpv6 = 58;
constexpr std::uint8_t on_link = 255; // The hop limit that shows that no router has passed it on.
constexpr std::uint8_t solicitation = 135;
constexpr std::uint8_t advertisement = 136;
constexpr std::uint32_t router_flag = 0x8000'0000;
constexpr std::uint32_t solicited_flag = 0x4000'0000;
constexpr std::uint32_t override_flag = 0x2000'0000;

/// The option with the sender's own link-layer address.
std::uint8_t address_option(std::uint8_t type) {
    return type == solicitation ? 1 : 2;
}

std::uint16_t checksum(const Address& from, const Address& to, ByteView message) {
    std::uint64_t sum = message.size() + icmpv6;
    for (const std::uint64_t half : {from.high, from.low, to.high, to.low}) {
        sum += (half >> 32) + (half & 0xffff'ffff);
    }
    for (std::size_t at = 0; at < message.size(); ++at) {
        sum += std::uint64_t{message[at]} << (at % 2 == 0 ? 8 : 0);
    }
    while (sum >> 16 != 0) {
        sum = (sum >> 16) + (sum & 0xffff);
    }
    return static_cast<std::uint16_t>(~sum);
}

void read_arp(Reader& in, std::uint16_t vlan, Resolution& said) {
    in.require(in.u32() == ethernet_and_ipv4 && in.u16() == their_lengths);
    const Operation operation{in.u16()};
    in.require(in.mac() == said.source && (operation == Operation::request || operation == Operation::reply));
    const Address sender = Address::v4(in.u32(), vlan);
    in.mac();
    const Address target = Address::v4(in.u32(), vlan);
    if (!in.ok()) {
        return;
    }
    const bool asks = operation == Operation::request && target.unicast() && target != sender;
    if (sender.unicast()) {
        said.claimed = sender;
        said.router = false;
        said.wanted = asks ? std::optional{target} : std::nullopt;
    } else if (asks && sender.unspecified()) {
        said.tentative = target;
    }
}

/// Returns the sender's link-layer address, if there is one. Fails the reader on anything that a proxy could
/// not honour, which includes every option of secure neighbour discovery but the nonce of duplicate
/// detection.
std::optional<Mac> read_options(Reader& in, std::uint8_t type) {
    constexpr std::uint8_t nonce = 14;
    std::optional<Mac> address;
    while (!in.at_end()) {
        const std::uint8_t option = in.u8();
        in.require(in.u8() == 1 && (option == address_option(type) || option == nonce));
        const Mac value = in.mac();
        address = option == nonce ? address : value;
    }
    return address;
}

void read_discovery(Reader& packet, std::uint16_t vlan, Resolution& said) {
    packet.require(packet.u32() >> 28 == 6);
    const std::uint16_t length = packet.u16();
    packet.require(packet.u8() == icmpv6 && packet.u8() == on_link);
    const Address from{packet.u64(), packet.u64(), vlan};
    const Address to{packet.u64(), packet.u64(), vlan};
    Reader in{packet.take(length)};
    in.require(checksum(from, to, in.rest()) == 0);
    const std::uint8_t type = in.u8();
    in.require(in.u8() == 0);
    in.u16();
    const std::uint32_t flags = in.u32();
    const Address target{in.u64(), in.u64(), vlan};
    const std::optional<Mac> link_address = read_options(in, type);
    if (!in.ok() || link_address.value_or(said.source) != said.source || !target.unicast() ||
        target.is_v4() || from.is_v4()) {
        return;
    }
    if (type == solicitation && from.unspecified()) {
        said.tentative = target;
    } else if (type == solicitation && from.unicast()) {
        said.claimed = from;
        said.wanted = target != from ? std::optional{target} : std::nullopt;
    } else if (type == advertisement && (!link_address || (flags & override_flag) != 0)) { // Not for anycast.
        said.claimed = target;
        said.router = (flags & router_flag) != 0;
    }
}

Bytes start_frame(Mac to, const Station& from, std::uint16_t ethertype) {
    Bytes frame;
    frame.reserve(96);
    Writer out{frame};
    out.mac(to);
    out.mac(from.mac);
    if (from.tag != Tag::none) {
        out.u32(static_cast<std::uint32_t>(from.tag));
    }
    out.u16(ethertype);
    return frame;
}

Bytes write_arp(Mac to, const Station& sender, Operation operation, const Station& target) {
    Bytes frame =
        start_frame(to, sender, operation == Operation::reverse_request ? ethertype_rarp : ethertype_arp);
    Writer out{frame};
    out.u32(ethernet_and_ipv4);
    out.u16(their_lengths);
    out.u16(static_cast<std::uint16_t>(operation));
    for (const Station* station : {&sender, &target}) {
        out.mac(station->mac);
        out.u32(station->address.low);
    }
    frame.resize(min_frame_size);
    return frame;
}

Bytes write_discovery(const Station& from, const Station& to, std::uint8_t type, std::uint32_t flags,
                      const Address& target) {
    constexpr std::size_t length = 32;
    Bytes frame = start_frame(to.mac, from, ethertype_ipv6);
    Writer out{frame};
    out.u32(0x6000'0000);
    out.u16(length);
    out.u8(icmpv6);
    out.u8(on_link);
    for (const std::uint64_t half : {from.address.high, from.address.low, to.address.high, to.address.low}) {
        out.u64(half);
    }
    const std::size_t start = frame.size();
    out.u32(std::uint32_t{type} << 24);
    out.u32(flags);
    out.u64(target.high);
    out.u64(target.low);
    out.u8(address_option(type));
    out.u8(1);
    out.mac(from.mac);
    const std::uint16_t sum = checksum(from.address, to.address, ByteView{frame}.subspan(start));
    frame[start + 2] = static_cast<std::uint8_t>(sum >> 8);
    frame[start + 3] = static_cast<std::uint8_t>(sum);
    return frame;
}

} // namespace

Resolution read_resolution(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    Resolution said{.source = in.mac()};
    std::uint16_t ethertype = in.u16();
    if (ethertype == ethertype_customer_tag || ethertype == ethertype_service_tag) {
        said.tag = Tag{std::uint32_t{ethertype} << 16 | in.u16()};
        ethertype = in.u16();
    }
    in.require(!said.source.is_group() && said.source != Mac{});
    const auto vlan = static_cast<std::uint16_t>(static_cast<std::uint32_t>(said.tag) & 0xfff);
    if (ethertype == ethertype_arp) {
        read_arp(in, vlan, said);
    } else if (ethertype == ethertype_ipv6) {
        read_discovery(in, vlan, said);
    }
    if (!destination.is_group()) {
        said.wanted.reset();
    }
    return said;
}

Bytes write_request(const Station& asker, const Address& wanted, Mac to) {
    if (wanted.is_v4()) {
        return write_arp(to, asker, Operation::request, {.address = wanted});
    }
    const std::uint64_t tail = wanted.low & 0xff'ffff;
    const Station solicited_node{Mac{0x3333'ff00'0000 | tail}, {0xff02ULL << 48, 0x1'ff00'0000 | tail}};
    return write_discovery(asker, to == broadcast_mac ? solicited_node : Station{to, wanted}, solicitation, 0,
                           wanted);
}

Bytes write_reply(const Station& owner, ReplyFlags flags, const Station& asker) {
    if (owner.address.is_v4()) {
        return write_arp(asker.mac, owner, Operation::reply, asker);
    }
    const std::uint32_t bits =
        solicited_flag | (flags.router ? router_flag : 0) | (flags.proxy ? 0 : override_flag);
    return write_discovery(owner, asker, advertisement, bits, owner.address);
}

Bytes write_probe(Mac bridge, const Station& host) {
    const std::uint64_t mac = bridge.number() ^ 0x0200'0000'0000;
    const Address link_local{0xfe80ULL << 48, mac >> 24 << 40 | 0xfffeULL << 24 | (mac & 0xff'ffff)};
    return write_request({bridge, host.address.is_v4() ? Address::v4(0) : link_local, host.tag}, host.address,
                         host.mac);
}

Bytes write_announcement(const Station& host) {
    const Station nameless{host.mac, Address::v4(0), host.tag};
    return write_arp(broadcast_mac, nameless, Operation::reverse_request, nameless);
}

} // namespace meshtree::amstp
