// Frame sizes as benchmarks state them: of the untagged frame, with its FCS.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace meshtree::bench {

inline constexpr std::uint32_t imix = 0; ///< As a size: 7 of 64 bytes, 4 of 594 and 1 of 1518.
inline constexpr std::array<std::uint16_t, 12> imix_sizes{64,   594, 64,  64, 594, 64,
                                                          1518, 64,  594, 64, 64,  594};
inline constexpr std::uint32_t largest_standard_size = 1518;
inline constexpr std::uint32_t largest_jumbo_size = 9234;
inline constexpr std::uint16_t fcs_size = 4;
inline constexpr std::uint16_t vlan_tag_size = 4;

/// Without the FCS.
constexpr std::uint16_t nth_length(std::uint32_t size, std::uint64_t nth) {
    return static_cast<std::uint16_t>((size == imix ? imix_sizes[nth % imix_sizes.size()] : size) - fcs_size);
}

inline std::string name_of_size(std::uint32_t size) {
    return size == imix ? "imix" : std::to_string(size);
}

} // namespace meshtree::bench
