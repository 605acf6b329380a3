#include "features/flow_hash.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include <netinet/in.h>
#include <rte_ether.h>
#include <rte_ip.h>

#include "meshtree/ethernet.hpp"

namespace meshtree::dataplane {
namespace {

using Bytes = std::span<const std::uint8_t>;

/// A polynomial in the words. That is linear, as a CRC is, so another seed might only swap the same groups of
/// flows about, but for the last step.
class Mixer {
public:
    explicit Mixer(std::uint64_t seed) : factor_{(2 * seed + 1) * 0x9e37'79b9'7f4a'7c15} {}

    void add(std::uint64_t word) { state_ = (state_ + word) * factor_; }
    std::uint32_t result() const {
        return static_cast<std::uint32_t>((state_ ^ state_ >> 32) * factor_ >> 32);
    }

private:
    std::uint64_t factor_;
    std::uint64_t state_ = 0;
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
    const bool whole = (word_at<std::uint16_t>(packet, offsetof(rte_ipv4_hdr, fragment_offset)) &
                        htons(RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) == 0;
    const std::size_t header_size =
        (word_at<std::uint8_t>(packet, 0) & RTE_IPV4_HDR_IHL_MASK) * std::size_t{4};
    const auto protocol = word_at<std::uint8_t>(packet, offsetof(rte_ipv4_hdr, next_proto_id));
    mixer.add(word_at<std::uint64_t>(packet, offsetof(rte_ipv4_hdr, src_addr)));
    mixer.add(whole ? transport(packet, protocol, header_size) : 0);
}

/// A fragment header takes the place of the protocol, so fragments need no case of their own.
void add_ipv6(Mixer& mixer, Bytes packet) {
    for (std::size_t offset = offsetof(rte_ipv6_hdr, src_addr); offset < sizeof(rte_ipv6_hdr); offset += 8) {
        mixer.add(word_at<std::uint64_t>(packet, offset));
    }
    mixer.add(transport(packet, word_at<std::uint8_t>(packet, offsetof(rte_ipv6_hdr, proto)),
                        sizeof(rte_ipv6_hdr)));
}

[[gnu::noinline]] std::uint32_t hash_of_padded(Bytes frame, std::uint64_t seed) {
    std::array<std::uint8_t, min_frame_size> padded{};
    std::ranges::copy(frame, padded.begin());
    return flow_hash(padded, seed);
}

} // namespace

[[gnu::flatten]] std::uint32_t flow_hash(Bytes frame, std::uint64_t seed) {
    // With this known, the compiler drops most of word_at()'s checks.
    if (frame.size() < min_frame_size) [[unlikely]] {
        return hash_of_padded(frame, seed);
    }
    constexpr std::uint64_t flood_mark = std::uint64_t{1} << 48;
    Mixer mixer{seed};
    mixer.add(word_at<std::uint64_t>(frame, 0) & ~flood_mark);
    mixer.add(word_at<std::uint32_t>(frame, 8));

    // Unrolled, the offsets are constants.
#pragma GCC unroll 3
    for (std::size_t offset = 2 * Mac::size; offset <= 2 * Mac::size + 2 * std::size_t{RTE_VLAN_HLEN};
         offset += RTE_VLAN_HLEN) {
        const std::uint16_t type = ntohs(word_at<std::uint16_t>(frame, offset));
        if (type == RTE_ETHER_TYPE_IPV4) {
            add_ipv4(mixer, frame.subspan(offset + sizeof type));
        } else if (type == RTE_ETHER_TYPE_IPV6) {
            add_ipv6(mixer, frame.subspan(offset + sizeof type));
        }
        if (type != ethertype_customer_tag && type != ethertype_service_tag) {
            break;
        }
    }
    return mixer.result();
}

} // namespace meshtree::dataplane
