// Builds frames from a list of headers, as a sender without offloads would. It shares no code with the
// segmenter, so the frames that it builds one by one are the expected output for the super-frame.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace meshtree::test {

using Bytes = std::vector<std::uint8_t>;

enum class Header : std::uint8_t {
    ethernet,
    customer_tag,
    service_tag,
    ipv4,
    ipv4_with_options,
    ipv6,
    destination_options,
    segment_routing,
    gre,
    gre_with_checksum_and_key,
    vxlan,
    vxlan_with_checksum,
    geneve,
    tcp,
    udp,
};

/// What differs between the segments of one flow.
struct Fields {
    std::uint16_t id = 0xfffe;
    std::uint32_t sequence = 0xfffffa00;
    std::uint8_t tcp_flags = 0x10;
};

inline Bytes operator+(Bytes front, const Bytes& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

inline Bytes word(std::size_t value) {
    return {static_cast<std::uint8_t>(value >> 8), static_cast<std::uint8_t>(value)};
}

inline std::uint16_t folded_sum(const Bytes& bytes) {
    std::uint32_t sum = 0;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
        sum = (sum & 0xffff) + (sum >> 16);
    }
    return static_cast<std::uint16_t>(sum);
}

inline Bytes with_word(Bytes bytes, std::size_t at, std::size_t value) {
    std::ranges::copy(word(value), &bytes.at(at));
    return bytes;
}

class FrameBuilder {
public:
    explicit FrameBuilder(std::vector<Header> headers) : headers_{std::move(headers)} {}

    Bytes build(const Bytes& payload, Fields fields = {}) const {
        Packet packet{payload};
        for (std::size_t i = headers_.size(); i-- > 0;) {
            packet = wrap(i, packet, fields);
        }
        return packet.bytes;
    }

    std::size_t transport_offset() const { return build({}).size() - (is_tcp() ? 32 : 8); }
    bool is_tcp() const { return headers_.back() == Header::tcp; }

    /// Of the innermost transport header, for a packet of that `length`.
    Bytes pseudo_header(std::size_t length) const {
        return addresses(headers_.size() - 1) + word(is_tcp() ? 6 : 17) + word(length);
    }

private:
    struct Packet {
        Bytes bytes;
        std::uint16_t ethertype = 0;
        std::uint8_t protocol = 0;
    };

    static Bytes address(std::size_t size, std::size_t seed) {
        return Bytes(size, static_cast<std::uint8_t>(seed));
    }

    /// Those that the checksum of header `at` covers.
    Bytes addresses(std::size_t at) const {
        bool routed = false;
        while (headers_[at] != Header::ipv4 && headers_[at] != Header::ipv4_with_options &&
               headers_[at] != Header::ipv6) {
            routed |= headers_[at--] == Header::segment_routing;
        }
        const std::size_t size = headers_[at] == Header::ipv6 ? 16 : 4;
        return address(size, 10 + at) + address(size, routed ? 99 : 200 + at);
    }

    Packet udp(std::size_t at, std::uint16_t port, const Bytes& body, bool checksum) const {
        const Bytes packet = word(4000) + word(port) + word(8 + body.size()) + word(0) + body;
        const std::uint16_t sum = ~folded_sum(addresses(at) + word(17) + word(packet.size()) + packet);
        return {checksum ? with_word(packet, 6, sum == 0 ? 0xffff : sum) : packet, 0, 17};
    }

    Packet tcp(std::size_t at, const Bytes& body, Fields fields) const {
        const Bytes packet = word(4000) + word(80) + word(fields.sequence >> 16) + word(fields.sequence) +
                             Bytes{1, 2, 3, 4, 0x80, fields.tcp_flags, 9, 9, 0, 0, 0, 0} + Bytes(12, 1) +
                             body;
        return {with_word(packet, 16, ~folded_sum(addresses(at) + word(6) + word(packet.size()) + packet)), 0,
                6};
    }

    Packet ipv4(std::size_t at, const Packet& inner, Fields fields, const Bytes& options) const {
        const std::size_t size = 20 + options.size();
        const Bytes header = word(0x4000 | size << 6) + word(size + inner.bytes.size()) + word(fields.id) +
                             Bytes{0x40, 0, 64, inner.protocol, 0, 0} + addresses(at) + options;
        return {with_word(header, 10, ~folded_sum(header)) + inner.bytes, 0x0800, 4};
    }

    Packet wrap(std::size_t at, const Packet& inner, Fields fields) const {
        const Bytes& body = inner.bytes;
        const Bytes type = word(inner.ethertype);
        switch (headers_[at]) {
        case Header::ethernet:
            return {address(6, 2) + address(6, 4) + type + body, 0x6558};
        case Header::customer_tag:
            return {word(7) + type + body, 0x8100};
        case Header::service_tag:
            return {word(8) + type + body, 0x88a8};
        case Header::ipv4:
            return ipv4(at, inner, fields, {});
        case Header::ipv4_with_options:
            return ipv4(at, inner, fields, Bytes(8, 1));
        case Header::ipv6:
            return {Bytes{0x60, 0, 0, 1} + word(body.size()) + Bytes{inner.protocol, 64} + addresses(at) +
                        body,
                    0x86dd, 41};
        case Header::destination_options:
            return {Bytes{inner.protocol, 0, 1, 4, 0, 0, 0, 0} + body, 0, 60};
        case Header::segment_routing:
            return {Bytes{inner.protocol, 4, 4, 1, 1, 0, 0, 0} + address(16, 99) + address(16, 98) + body, 0,
                    43};
        case Header::gre:
            return {word(0) + type + body, 0, 47};
        case Header::gre_with_checksum_and_key: {
            const Bytes packet = word(0xa000) + type + Bytes{0, 0, 0, 0, 1, 2, 3, 4} + body;
            return {with_word(packet, 4, ~folded_sum(packet)), 0, 47};
        }
        case Header::vxlan:
        case Header::vxlan_with_checksum:
            return udp(at, 4789, Bytes{8, 0, 0, 0, 0, 0, 42, 0} + body, headers_[at] != Header::vxlan);
        case Header::geneve:
            return udp(at, 6081, Bytes{2, 0} + type + Bytes(12, 3) + body, true);
        case Header::tcp:
            return tcp(at, body, fields);
        case Header::udp:
            return udp(at, 443, body, true);
        }
        return {};
    }

    std::vector<Header> headers_;
};

} // namespace meshtree::test
