// A MAC address, held as a number so that it compares in the order in which it is written.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <span>
#include <string>

#include <fmt/core.h>

namespace meshtree {

class Mac {
public:
    static constexpr std::size_t size = 6;

    constexpr Mac() = default;
    /// Mac{0x0180c2000001} is 01:80:c2:00:00:01.
    constexpr explicit Mac(std::uint64_t number) : number_{number & 0xffff'ffff'ffff} {}

    static constexpr Mac from_bytes(std::span<const std::uint8_t, size> bytes) {
        std::uint64_t number = 0;
        for (const std::uint8_t byte : bytes) {
            number = number << 8 | byte;
        }
        return Mac{number};
    }

    constexpr std::array<std::uint8_t, size> bytes() const {
        std::array<std::uint8_t, size> bytes{};
        for (std::size_t i = 0; i < size; ++i) {
            bytes[i] = static_cast<std::uint8_t>(number_ >> (8 * (size - 1 - i)));
        }
        return bytes;
    }

    constexpr std::uint64_t number() const { return number_; }
    constexpr bool is_group() const { return (number_ >> 40 & 1) != 0; }
    constexpr auto operator<=>(const Mac&) const = default;

private:
    std::uint64_t number_ = 0;
};

inline constexpr Mac broadcast_mac{0xffff'ffff'ffff};

inline std::string to_string(Mac mac) {
    const auto b = mac.bytes();
    return fmt::format("{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}", b[0], b[1], b[2], b[3], b[4], b[5]);
}

} // namespace meshtree
