#include "hosts/address_probe.hpp"

#include <algorithm>

namespace meshtree {
namespace {

constexpr std::uint16_t ethertype_arp = 0x0806;
constexpr std::uint16_t ethertype_ipv6 = 0x86dd;
constexpr std::uint64_t arp_request = 0x0001'0800'0604'0001; // For IPv4 on Ethernet. A reply's is the next.
constexpr std::uint8_t icmpv6 = 58;
constexpr std::uint8_t solicitation = 135; // An advertisement's is the next.
constexpr std::size_t ipv6_size = 16;

/// From 0.0.0.0, as in RFC 5227, so that the host does not cache it.
void write_arp(Writer& out, ByteView address) {
    out.u16(ethertype_arp);
    out.u64(arp_request);
    out.mac(address_probe_mac);
    out.u32(0);
    out.mac({});
    out.bytes(address);
}

/// `group` is the end of the solicited-node address.
void write_solicitation(Bytes& frame, std::uint32_t group, ByteView address) {
    constexpr std::size_t length = 32;
    Writer out{frame};
    out.u16(ethertype_ipv6);
    out.u32(0x6000'0000);
    out.u16(length);
    out.u8(icmpv6);
    out.u8(255);
    const std::size_t addresses_at = frame.size();
    out.u64(0xfe80ULL << 48);
    out.u64(address_probe_mac.number());
    out.u64(0xff02ULL << 48);
    out.u64(1ULL << 32 | group);
    const std::size_t checksum_at = frame.size() + 2;
    out.u64(std::uint64_t{solicitation} << 56);
    out.bytes(address);
    out.u16(0x0101); // The option that gives the source's link-layer address.
    out.mac(address_probe_mac);

    std::uint32_t sum = length + icmpv6;
    for (Reader in{ByteView{frame}.subspan(addresses_at)}; !in.at_end();) {
        sum += in.u16();
        sum = (sum & 0xffff) + (sum >> 16);
    }
    frame[checksum_at] = static_cast<std::uint8_t>(~sum >> 8);
    frame[checksum_at + 1] = static_cast<std::uint8_t>(~sum);
}

} // namespace

Bytes address_probe(Mac source, std::uint16_t vlan, ByteView address) {
    const bool ipv6 = address.size() == ipv6_size;
    const std::uint32_t group = Reader{address.last(4)}.u32() | 0xff00'0000;
    Bytes frame;
    Writer out{frame};
    out.mac(ipv6 ? Mac{0x3333ULL << 32 | group} : broadcast_mac);
    out.mac(source);
    if (vlan != 0) {
        out.u16(ethertype_customer_tag);
        out.u16(vlan);
    }
    ipv6 ? write_solicitation(frame, group, address) : write_arp(out, address);
    frame.resize(std::max(frame.size(), min_frame_size));
    return frame;
}

std::optional<AddressReply> read_address_reply(ByteView frame) {
    Reader in{frame};
    in.require(in.mac() == address_probe_mac);
    Mac host = in.mac();
    std::uint16_t type = in.u16();
    if (type == ethertype_customer_tag) {
        in.u16();
        type = in.u16();
    }
    if (type == ethertype_arp) {
        in.require(in.u64() == arp_request + 1);
        host = in.mac();
    } else {
        in.take(6);
        in.require(type == ethertype_ipv6 && in.u8() == icmpv6);
        in.take(1 + 2 * ipv6_size);
        in.require(in.u64() >> 56 == solicitation + 1);
    }
    const ByteView address = in.take(type == ethertype_arp ? 4 : ipv6_size);
    return in.ok() ? std::optional{AddressReply{{address.begin(), address.end()}, host}} : std::nullopt;
}

} // namespace meshtree
