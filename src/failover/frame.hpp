// The probe's numbered frames. Only the probe that sent one reads it, so its fields are in host order.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>

#include "meshtree/ethernet.hpp"

namespace meshtree::failover {

inline constexpr std::uint16_t ethertype_probe = 0x88b5; ///< IEEE local experimental 1

enum class Traffic : std::uint8_t { unicast, broadcast };

constexpr std::string_view name_of(Traffic traffic) {
    return traffic == Traffic::unicast ? "unicast" : "broadcast";
}

/// One kind of traffic in one direction.
struct Stream {
    Traffic traffic{};
    std::uint8_t from = 0; ///< The side that sends: 0 or 1.

    auto operator<=>(const Stream&) const = default;
};

struct Label {
    std::uint64_t number = 0;
    std::uint32_t run = 0; ///< Tells the frames of an earlier probe, which a thawed switch may let go.
    Stream stream;
    std::uint16_t padding = 0;
};

using Frame = std::array<std::uint8_t, min_frame_size>;

inline Frame make_frame(Mac to, Mac from, std::uint16_t ethertype, const Label& label = {}) {
    Frame frame{};
    std::memcpy(frame.data(), to.bytes().data(), Mac::size);
    std::memcpy(&frame[Mac::size], from.bytes().data(), Mac::size);
    frame[2 * Mac::size] = ethertype >> 8;
    frame[2 * Mac::size + 1] = ethertype & 0xff;
    std::memcpy(&frame[ethernet_header_size], &label, sizeof label);
    return frame;
}

/// Nothing unless the frame is of that run.
inline std::optional<Label> read_label(std::span<const std::uint8_t> frame, std::uint32_t run) {
    Label label;
    if (frame.size() < ethernet_header_size + sizeof label ||
        (frame[2 * Mac::size] << 8 | frame[2 * Mac::size + 1]) != ethertype_probe) {
        return std::nullopt;
    }
    std::memcpy(&label, &frame[ethernet_header_size], sizeof label);
    return label.run == run ? std::optional{label} : std::nullopt;
}

} // namespace meshtree::failover
