#pragma once

#include <cstdint>

namespace meshtree {

/// Spreads each bit of `value` over the whole result, one to one.
constexpr std::uint64_t mix(std::uint64_t value) {
    value = (value ^ value >> 32) * 0xd6e8'feb8'6659'fd93;
    value = (value ^ value >> 32) * 0xd6e8'feb8'6659'fd93;
    return value ^ value >> 32;
}

} // namespace meshtree
