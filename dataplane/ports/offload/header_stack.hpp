// The headers of a super-frame that differ from one segment to the next. The kernel describes a tunnelled
// super-frame as if it were plain TCP or UDP and gives only the innermost offset, so the rest is found by
// walking: through VLAN tags, our own outer headers, IP options and extension headers, VXLAN, Geneve, GRE and
// IP in IP.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "ports/offload/offload.hpp"

namespace meshtree::dataplane {

struct Layer {
    enum class Kind : std::uint8_t { ipv4, ipv6, tcp, udp, udp_without_checksum, gre_with_checksum };

    Kind kind{};
    std::size_t offset = 0;
    InternetSum addresses; ///< For TCP and UDP: those of the pseudo-header.
};

struct HeaderStack {
    static constexpr std::size_t max_size = 512;

    std::array<Layer, 8> layers; ///< From the outside in.
    std::size_t depth = 0;
    std::size_t size = 0;      ///< Where the payload starts.
    bool encapsulated = false; ///< In an outer header of ours, which no kernel or guest can segment.
};

/// Nothing if the frame is cut short, has an unknown header, or is not what `offload` says that it is. If
/// that names no type of segmentation, the first TCP or UDP header is the last.
std::optional<HeaderStack> find_headers(std::span<const std::uint8_t> frame, const Offload& offload);

} // namespace meshtree::dataplane
