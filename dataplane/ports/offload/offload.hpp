// Work that a sender left for a network card to do. A veth or a tap has no card, and a real one merges frames
// on receipt, so a packet socket sees unfinished checksums and super-frames of up to 64 KB. The kernel says
// what is left in a virtio-net header. There is no socket or DPDK here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace meshtree::dataplane {

/// struct virtio_net_hdr, whose own header is not valid C++. Offsets count from the start of the frame.
struct Offload {
    static constexpr std::uint8_t needs_checksum = 1;
    static constexpr std::uint8_t none = 0;
    static constexpr std::uint8_t tcp4 = 1;
    static constexpr std::uint8_t tcp6 = 4;
    static constexpr std::uint8_t udp = 5;
    static constexpr std::uint8_t ecn = 0x80; ///< Added to a TCP type: CWR belongs to the first segment.

    std::uint8_t flags = 0;
    std::uint8_t segmentation = 0;
    std::uint16_t header_size = 0;  ///< A hint that cannot be relied on.
    std::uint16_t segment_size = 0; ///< Of the payload.
    std::uint16_t checksum_start = 0;
    std::uint16_t checksum_offset = 0; ///< From checksum_start.
};
static_assert(sizeof(Offload) == 10);

/// Finishes the TCP, UDP or SCTP checksum of one frame, if it needs that. False if the offsets do not fit.
bool complete_checksum(std::span<std::uint8_t> frame, const Offload& offload);

/// The sum behind the Internet checksum (RFC 1071). Only the last bytes added may be odd in number.
class InternetSum {
public:
    InternetSum& add(std::span<const std::uint8_t> bytes);
    InternetSum& add(std::uint32_t number);
    InternetSum& add(InternetSum other);

    /// What goes in the checksum field.
    std::uint16_t checksum() const;
    /// The same for UDP, where zero would mean that there is no checksum.
    std::uint16_t udp_checksum() const { return checksum() == 0 ? 0xffff : checksum(); }

private:
    std::uint64_t sum_ = 0; ///< Of words in this machine's order, which gives the same bytes in the end.
};

inline std::uint16_t load16(std::span<const std::uint8_t> bytes, std::size_t at) {
    return static_cast<std::uint16_t>(bytes[at] << 8 | bytes[at + 1]);
}

inline void store16(std::span<std::uint8_t> bytes, std::size_t at, std::size_t value) {
    bytes[at] = static_cast<std::uint8_t>(value >> 8);
    bytes[at + 1] = static_cast<std::uint8_t>(value);
}

} // namespace meshtree::dataplane
