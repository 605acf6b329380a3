// What hosts ask for: an IPv4 or IPv6 address in a VLAN. And which registrar is in charge of one.
#pragma once

#include <span>
#include <string>

#include "base/mix.hpp"
#include "meshtree/mac.hpp"

namespace meshtree::amstp {

struct Address {
    std::uint64_t high = 0;
    std::uint64_t low = 0;
    std::uint16_t vlan = 0;

    /// IPv4 addresses are held in IPv6's mapped form.
    static constexpr Address v4(std::uint32_t number, std::uint16_t vlan = 0) {
        return {0, std::uint64_t{0xffff} << 32 | number, vlan};
    }

    constexpr bool is_v4() const { return high == 0 && low >> 32 == 0xffff; }
    constexpr bool unspecified() const { return high == 0 && (is_v4() ? low << 32 : low) == 0; }
    /// Whether one host can have it.
    constexpr bool unicast() const {
        return !unspecified() && (is_v4() ? (low >> 28 & 0xf) != 0xe && ~low << 32 != 0 : high >> 56 != 0xff);
    }
    constexpr std::uint64_t hash(std::uint64_t key = 0) const {
        return mix(mix(mix(key ^ vlan) ^ high) ^ low);
    }
    constexpr auto operator<=>(const Address&) const = default;
};

/// Without the VLAN.
std::string to_string(const Address& address);

/// The registrar with the highest score for the address, or zero if there is none. So a registrar that joins
/// or leaves takes or gives its own share, and no other address changes hands.
constexpr Mac registrar_for(const Address& address, std::span<const Mac> registrars, Mac without = {}) {
    const std::uint64_t hash = address.hash();
    Mac best;
    std::uint64_t best_score = 0;
    for (const Mac registrar : registrars) {
        const std::uint64_t score = mix(hash ^ registrar.number());
        if (registrar != without && score >= best_score) {
            best = registrar;
            best_score = score;
        }
    }
    return best;
}

} // namespace meshtree::amstp
