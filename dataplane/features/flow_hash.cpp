#include "features/flow_hash.hpp"

#include <cstring>

#include <netinet/in.h>
#include <rte_ether.h>
#include <rte_ip.h>

#include "meshtree/ethernet.hpp"

namespace meshtree::dataplane {
namespace {

using Bytes = std::span<const std::uint8_t>;

/// A CRC would be as quick, but it is linear: another seed would only swap the same groups of flows about.
class Mixer {
public:
    explicit Mixer(std::uint64_t seed) : state_{seed} {}

    void add(std::uint64_t word) {
        state_ = (state_ ^ word) * 0x9e37'79b9'7f4a'7c15;
        state_ ^= state_ >> 32;
    }
    std::uint32_t result() const { return static_cast<std::uint32_t>(state_ * 0xd6e8'feb8'6659'fd93 >> 32); }

private:
    std::uint64_t state_;
};

/// As it lies in memory, or zero past the end.
template <typename Word>
Word word_at(Bytes bytes, std::size_t offset) {
    Word word = 0;
    if (offset + sizeof word <= bytes.size()) {
        std::memcpy(&word, bytes.data() + offset, sizeof word);
    }
    return word;
}

/// The protocol, with the ports if it has them.
std::uint64_t transport(Bytes packet, std::uint8_t protocol, std::size_t offset) {
    const bool has_ports = protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
    return std::uint64_t{protocol} << 32 | (has_ports ? word_at<std::uint32_t>(packet, offset) : 0);
}

void add_ipv4(Mixer& mixer, Bytes packet) {
    mixer.add(word_at<std::uint64_t>(packet, offsetof(rte_ipv4_hdr, src_addr)));
    const std::uint16_t fragment =
        ntohs(word_at<std::uint16_t>(packet, offsetof(rte_ipv4_hdr, fragment_offset)));
    if ((fragment & (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) == 0) {
        const std::size_t header_size =
            (word_at<std::uint8_t>(packet, 0) & RTE_IPV4_HDR_IHL_MASK) * std::size_t{4};
        mixer.add(transport(packet, word_at<std::uint8_t>(packet, offsetof(rte_ipv4_hdr, next_proto_id)),
                            header_size));
    }
}

/// A fragment header takes the place of the protocol, so fragments need no case of their own.
void add_ipv6(Mixer& mixer, Bytes packet) {
    for (std::size_t offset = offsetof(rte_ipv6_hdr, src_addr); offset < sizeof(rte_ipv6_hdr); offset += 8) {
        mixer.add(word_at<std::uint64_t>(packet, offset));
    }
    mixer.add(transport(packet, word_at<std::uint8_t>(packet, offsetof(rte_ipv6_hdr, proto)),
                        sizeof(rte_ipv6_hdr)));
}

} // namespace

std::uint32_t flow_hash(Bytes frame, std::uint64_t seed) {
    constexpr std::uint64_t flood_mark = std::uint64_t{1} << 48;
    Mixer mixer{seed};
    mixer.add(word_at<std::uint64_t>(frame, 0) & ~flood_mark);
    mixer.add(word_at<std::uint32_t>(frame, 8));

    std::size_t offset = 2 * Mac::size;
    std::uint16_t type = ntohs(word_at<std::uint16_t>(frame, offset));
    for (int tag = 0; tag < 2 && (type == ethertype_customer_tag || type == ethertype_service_tag); ++tag) {
        offset += RTE_VLAN_HLEN;
        type = ntohs(word_at<std::uint16_t>(frame, offset));
    }
    if (type == RTE_ETHER_TYPE_IPV4) {
        add_ipv4(mixer, frame.subspan(offset + sizeof type));
    } else if (type == RTE_ETHER_TYPE_IPV6) {
        add_ipv6(mixer, frame.subspan(offset + sizeof type));
    }
    return mixer.result();
}

} // namespace meshtree::dataplane
