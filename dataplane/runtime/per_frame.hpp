// One value for each frame of a burst, and sets of its frames as bits.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/pages.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {

template <typename T>
struct alignas(cache_line) PerFrame : std::array<T, burst_size> {};

using FrameMask = std::uint64_t;

/// For a burst that is not empty.
constexpr FrameMask every_frame(std::size_t frames) {
    static_assert(burst_size == 64);
    return ~FrameMask{0} >> (burst_size - frames);
}

/// Conditions in a loop over frames are combined as these masks. The compiler makes branches of a row of
/// bools, and then does not vectorise the loop.
constexpr std::uint32_t ones_if(bool condition) {
    return -static_cast<std::uint32_t>(condition);
}

} // namespace meshtree::dataplane
