#include "bench/tester/test_frame.hpp"

#include <cstring>

#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_mbuf.h>
#include <rte_udp.h>

#include "bench/frame_sizes.hpp"

namespace meshtree::bench {
namespace {

struct Addresses {
    rte_ether_addr destination;
    rte_ether_addr source;
};

/// What follows the addresses and any tag.
struct [[gnu::packed, gnu::aligned(2)]] Packet {
    rte_be16_t ethertype;
    rte_ipv4_hdr ip;
    rte_udp_hdr udp;
    Stamp stamp;
};
static_assert(sizeof(Addresses) + sizeof(Packet) == RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN);

constexpr std::uint16_t source_port = 0xc020; // As in the RFC's appendix C.
constexpr std::uint16_t echo_port = 7;
constexpr rte_be32_t without_priority = RTE_BE32(0xffff0fff);

rte_be32_t tag_of(Side side) {
    return rte_cpu_to_be_32(std::uint32_t{RTE_ETHER_TYPE_VLAN} << 16 | side.vlan);
}

std::uint16_t tag_size_of(Side side) {
    return side.vlan != 0 ? vlan_tag_size : 0;
}

rte_ether_addr mac_of(unsigned side, std::uint32_t host) {
    return {{0x02, 0x25, static_cast<std::uint8_t>(side), static_cast<std::uint8_t>(host >> 16),
             static_cast<std::uint8_t>(host >> 8), static_cast<std::uint8_t>(host)}};
}

rte_be32_t address_of(unsigned side, std::uint32_t host) {
    return rte_cpu_to_be_32(RTE_IPV4(198, 18 + side, 0, 1) + host % 0xfffe);
}

} // namespace

void write_test_frame(rte_mbuf* frame, std::uint32_t size, Side side, std::uint32_t host,
                      const Stamp& stamp) {
    const std::uint16_t length = nth_length(size, stamp.sequence);
    const auto ip_length = static_cast<std::uint16_t>(length - sizeof(rte_ether_hdr));
    rte_ipv4_hdr ip{};
    ip.version_ihl = RTE_IPV4_VHL_DEF;
    ip.total_length = rte_cpu_to_be_16(ip_length);
    ip.time_to_live = 10;
    ip.next_proto_id = IPPROTO_UDP;
    ip.src_addr = address_of(side.number, host);
    ip.dst_addr = address_of(1 - side.number, host);
    ip.hdr_checksum = rte_ipv4_cksum(&ip);
    const Addresses addresses{mac_of(1 - side.number, host), mac_of(side.number, host)};
    const Packet packet{rte_cpu_to_be_16(RTE_ETHER_TYPE_IPV4),
                        ip,
                        {rte_cpu_to_be_16(source_port), rte_cpu_to_be_16(echo_port),
                         rte_cpu_to_be_16(ip_length - sizeof ip), 0},
                        stamp};
    const rte_be32_t tag = tag_of(side);
    auto* data = rte_pktmbuf_mtod(frame, std::uint8_t*);
    std::memcpy(data, &addresses, sizeof addresses);
    std::memcpy(data + sizeof addresses, &tag, sizeof tag);
    std::memcpy(data + sizeof addresses + tag_size_of(side), &packet, sizeof packet);
    frame->pkt_len = frame->data_len = length + tag_size_of(side);
}

std::optional<Stamp> read_test_frame(const rte_mbuf* frame, std::uint32_t size, Side side) {
    const auto* data = rte_pktmbuf_mtod(frame, const std::uint8_t*);
    Packet packet{};
    std::memcpy(&packet, data + sizeof(Addresses) + tag_size_of(side), sizeof packet);
    rte_be32_t tag = 0;
    std::memcpy(&tag, data + sizeof(Addresses), sizeof tag);
    const rte_ether_addr first_host = mac_of(side.number, 0);
    if (frame->pkt_len != std::uint32_t{nth_length(size, packet.stamp.sequence)} + tag_size_of(side) ||
        std::memcmp(data, &first_host, 3) != 0 || packet.udp.src_port != rte_cpu_to_be_16(source_port) ||
        (side.vlan != 0 && (tag & without_priority) != tag_of(side))) {
        return std::nullopt;
    }
    return Stamp{packet.stamp};
}

} // namespace meshtree::bench
