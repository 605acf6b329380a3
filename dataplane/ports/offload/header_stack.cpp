#include "ports/offload/header_stack.hpp"

#include <algorithm>
#include <bit>

#include <linux/if_ether.h>
#include <netinet/in.h>

#include "meshtree/ethernet.hpp"

namespace meshtree::dataplane {
namespace {

/// Each step reads one header and says what follows it: an EtherType, an IP protocol, or an end of the walk.
/// EtherTypes start at 0x600, so one number serves for all.
using Next = unsigned;
constexpr Next payload = 0x10000;
constexpr Next unknown = 0x10001;

constexpr std::uint16_t geneve_port = 6081;

class Walk {
public:
    Walk(std::span<const std::uint8_t> frame, const Offload& offload)
        : frame_{frame.first(std::min(frame.size(), HeaderStack::max_size))}, offload_{offload} {}

    std::optional<HeaderStack> run() {
        Next next = ETH_P_TEB;
        while (next != payload && next != unknown && stack_.depth < stack_.layers.size()) {
            next = step(next);
        }
        return next == payload && has(0) ? std::optional{stack_} : std::nullopt;
    }

private:
    Next step(Next header) {
        switch (header) {
        case ETH_P_TEB:
            return ending_in_ethertype(ethernet_header_size);
        case ethertype_customer_tag:
        case ethertype_service_tag:
            return ending_in_ethertype(4);
        case ethertype_encapsulation:
            return our_header();
        case ETH_P_IP:
        case IPPROTO_IPIP:
            return ipv4();
        case ETH_P_IPV6:
        case IPPROTO_IPV6:
            return ipv6();
        case IPPROTO_HOPOPTS:
        case IPPROTO_DSTOPTS:
        case IPPROTO_ROUTING:
            return ipv6_extension(header == IPPROTO_ROUTING);
        case IPPROTO_GRE:
            return gre();
        case IPPROTO_UDP:
            return udp();
        case IPPROTO_TCP:
            return tcp();
        default:
            return unknown;
        }
    }

    Next ending_in_ethertype(std::size_t size) {
        return has(size) ? skip(size, ethertype(size - 2)) : unknown;
    }

    Next our_header() {
        const bool flood_tag = stack_.size == ethernet_header_size &&
                               Mac::from_bytes(frame_.first<Mac::size>()) == flood_tag_mac;
        stack_.encapsulated = true;
        return skip(flood_tag ? flood_tag_size - ethernet_header_size : 0, ETH_P_TEB);
    }

    Next ipv4() {
        if (!has(20) || byte(0) < 0x45 || byte(0) > 0x4f) {
            return unknown;
        }
        source_ = bytes(12, 4);
        destination_ = bytes(16, 4);
        note(Layer::Kind::ipv4);
        return skip(std::size_t{4} * (byte(0) & 0xf), byte(9));
    }

    Next ipv6() {
        // A jumbogram's length is in an option that no segment may carry.
        if (!has(40) || byte(0) >> 4 != 6 || (word(4) == 0 && byte(6) == IPPROTO_HOPOPTS)) {
            return unknown;
        }
        source_ = bytes(8, 16);
        destination_ = bytes(24, 16);
        note(Layer::Kind::ipv6);
        return skip(40, byte(6));
    }

    Next ipv6_extension(bool routing) {
        if (!has(8)) {
            return unknown;
        }
        if (routing && byte(3) > 0) {
            // The checksum covers the final destination, which segment routing and mobile IP put first.
            if (!has(24) || (byte(2) != 2 && byte(2) != 4)) {
                return unknown;
            }
            destination_ = bytes(8, 16);
        }
        return skip(std::size_t{8} * (byte(1) + 1U), byte(0));
    }

    Next gre() {
        constexpr unsigned checksum = 0x8000;
        constexpr unsigned key = 0x2000;
        if (!has(8) || (word(0) & ~(checksum | key)) != 0) {
            return unknown;
        }
        if ((word(0) & checksum) != 0) {
            note(Layer::Kind::gre_with_checksum);
        }
        return skip(std::size_t{4} * (1U + static_cast<unsigned>(std::popcount(word(0)))), ethertype(2));
    }

    Next udp() {
        if (has(8) && is_innermost() &&
            (offload_.segmentation == Offload::udp || offload_.segmentation == Offload::none)) {
            note(Layer::Kind::udp);
            return skip(8, payload);
        }
        if (!has(16)) {
            return unknown;
        }
        note(word(6) == 0 ? Layer::Kind::udp_without_checksum : Layer::Kind::udp);
        if (word(2) == geneve_port) {
            return skip(16 + std::size_t{4} * (byte(8) & 0x3f), ethertype(10));
        }
        // VXLAN is run on many ports. A wrong guess does not end at the offset that the kernel gave.
        return skip(16, ETH_P_TEB);
    }

    Next tcp() {
        const auto type = offload_.segmentation & ~Offload::ecn;
        if (!has(20) || byte(12) >> 4 < 5 || !is_innermost() ||
            (type != Offload::tcp4 && type != Offload::tcp6 && offload_.segmentation != Offload::none)) {
            return unknown;
        }
        note(Layer::Kind::tcp);
        return skip(std::size_t{4} * (byte(12) >> 4), payload);
    }

    /// A card that merges frames itself gives no offset.
    bool is_innermost() const {
        return (offload_.flags & Offload::needs_checksum) == 0 || stack_.size == offload_.checksum_start;
    }

    void note(Layer::Kind kind) {
        stack_.layers[stack_.depth++] = {kind, stack_.size, InternetSum{}.add(source_).add(destination_)};
    }

    Next skip(std::size_t size, Next next) {
        stack_.size += size;
        return next;
    }

    bool has(std::size_t size) const { return stack_.size + size <= frame_.size(); }
    std::uint8_t byte(std::size_t at) const { return frame_[stack_.size + at]; }
    std::uint16_t word(std::size_t at) const { return load16(frame_, stack_.size + at); }
    Next ethertype(std::size_t at) const { return word(at) >= ETH_P_802_3_MIN ? word(at) : unknown; }
    std::span<const std::uint8_t> bytes(std::size_t at, std::size_t size) const {
        return frame_.subspan(stack_.size + at, size);
    }

    std::span<const std::uint8_t> frame_;
    Offload offload_;
    HeaderStack stack_;
    std::span<const std::uint8_t> source_;
    std::span<const std::uint8_t> destination_;
};

} // namespace

std::optional<HeaderStack> find_headers(std::span<const std::uint8_t> frame, const Offload& offload) {
    return Walk{frame, offload}.run();
}

} // namespace meshtree::dataplane
