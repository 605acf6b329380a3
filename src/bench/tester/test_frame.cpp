#include "bench/tester/test_frame.hpp"

#include <cstring>

#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_mbuf.h>
#include <rte_udp.h>

namespace meshtree::bench {
namespace {

struct [[gnu::packed, gnu::aligned(2)]] Headers {
    rte_ether_hdr ethernet;
    rte_ipv4_hdr ip;
    rte_udp_hdr udp;
    Stamp stamp;
};
static_assert(sizeof(Headers) == RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN);

constexpr std::uint16_t source_port = 0xc020; // As in the RFC's appendix C.
constexpr std::uint16_t echo_port = 7;

rte_ether_addr mac_of(unsigned side, std::uint32_t host) {
    return {{0x02, 0x25, static_cast<std::uint8_t>(side), static_cast<std::uint8_t>(host >> 16),
             static_cast<std::uint8_t>(host >> 8), static_cast<std::uint8_t>(host)}};
}

rte_be32_t address_of(unsigned side, std::uint32_t host) {
    return rte_cpu_to_be_32(RTE_IPV4(198, 18 + side, 0, 1) + host % 0xfffe);
}

} // namespace

void write_test_frame(rte_mbuf* frame, std::uint32_t size, unsigned side, std::uint32_t host,
                      const Stamp& stamp) {
    const auto length = static_cast<std::uint16_t>(size - RTE_ETHER_CRC_LEN);
    const auto ip_length = static_cast<std::uint16_t>(length - sizeof(rte_ether_hdr));
    rte_ipv4_hdr ip{};
    ip.version_ihl = RTE_IPV4_VHL_DEF;
    ip.total_length = rte_cpu_to_be_16(ip_length);
    ip.time_to_live = 10;
    ip.next_proto_id = IPPROTO_UDP;
    ip.src_addr = address_of(side, host);
    ip.dst_addr = address_of(1 - side, host);
    ip.hdr_checksum = rte_ipv4_cksum(&ip);
    const Headers headers{{mac_of(1 - side, host), mac_of(side, host), rte_cpu_to_be_16(RTE_ETHER_TYPE_IPV4)},
                          ip,
                          {rte_cpu_to_be_16(source_port), rte_cpu_to_be_16(echo_port),
                           rte_cpu_to_be_16(ip_length - sizeof ip), 0},
                          stamp};
    std::memcpy(rte_pktmbuf_mtod(frame, void*), &headers, sizeof headers);
    frame->pkt_len = frame->data_len = length;
}

std::optional<Stamp> read_test_frame(const rte_mbuf* frame, std::uint32_t size, unsigned side) {
    Headers headers{};
    std::memcpy(&headers, rte_pktmbuf_mtod(frame, const void*), sizeof headers);
    const rte_ether_addr first_host = mac_of(side, 0);
    if (frame->pkt_len != size - RTE_ETHER_CRC_LEN || std::memcmp(&headers, &first_host, 3) != 0 ||
        headers.udp.src_port != rte_cpu_to_be_16(source_port)) {
        return std::nullopt;
    }
    return Stamp{headers.stamp};
}

} // namespace meshtree::bench
