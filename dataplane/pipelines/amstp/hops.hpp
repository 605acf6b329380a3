// AMSTP's view as its burst path wants it: one word with all that a frame needs for its next hop, which is
// found by a location or by an ABridge's address with a single load.
#pragma once

#include <cstdint>
#include <vector>

#include "fdb/compiled_view.hpp"
#include "meshtree/amstp/view.hpp"

namespace meshtree::dataplane {

/// An ABridge's address as a frame has it, and above that the exit.
enum class Hop : std::uint64_t {};

namespace hop {

inline constexpr unsigned exit_shift = 56;
inline constexpr HostKey no_abridge = HostKey::from_bits(std::uint64_t{1} << 48); ///< Equal to no address.

constexpr Hop make(HostKey abridge, Exit exit) {
    return Hop{abridge.bits() | std::uint64_t{exit} << exit_shift};
}
constexpr HostKey abridge(Hop hop) {
    return HostKey::from_bits(static_cast<std::uint64_t>(hop) << 8 >> 8);
}
/// As wide as the hop, which suits a vectorised loop.
constexpr std::uint64_t exit(Hop hop) {
    return static_cast<std::uint64_t>(hop) >> exit_shift;
}

inline constexpr Hop none = make(no_abridge, no_exit);

} // namespace hop

struct AmstpHops final : CompiledView {
    explicit AmstpHops(const ForwardingView& view);

    static constexpr std::uint64_t slot_of(HostKey abridge, unsigned shift) {
        return abridge.bits() * 0x9e37'79b9'7f4a'7c15 >> shift;
    }

    const AmstpView& trees;
    std::vector<Hop> by_location; ///< None for a local one.
    /// By slot_of(). Few ABridges find their slot taken, and those are left out.
    std::vector<Hop> by_address;
    unsigned address_shift;
    bool all_by_address = true; ///< None is left out.
};

} // namespace meshtree::dataplane
