// The tables' hash, chosen at start-up. As it is secret, nobody can pick addresses that crowd one bucket. It
// works in 32 bits, since SSE4.2 and AVX2 have no wider multiplication.
//
// Of a key's 60 bits, 45 are its `tag`, and the other 15 permute the upper 15 bits of the hash. So among 2^15
// buckets or more, a key's tag and its bucket tell the rest, which is how a key and its location fit in one
// word.
#pragma once

#include <cstdint>
#include <random>

#include "meshtree/host.hpp"

namespace meshtree::dataplane {

/// A HostKey in two halves, with what tells most hosts apart in the upper one.
struct SplitKey {
    static constexpr unsigned implied_bits = 15;
    static constexpr unsigned lower_tag_bits = HostKey::width - 32 - implied_bits;

    static constexpr SplitKey of(HostKey key) {
        return {static_cast<std::uint32_t>(key.bits() >> 16),
                static_cast<std::uint32_t>((key.bits() & 0xffff) | (key.bits() >> 48 << 16))};
    }
    constexpr HostKey joined() const {
        return HostKey::from_bits(std::uint64_t{upper} << 16 | (lower & 0xffff) |
                                  std::uint64_t{vlan()} << 48);
    }

    constexpr std::uint32_t vlan() const { return lower >> 16; }
    /// The tag is all of `upper`, and these.
    constexpr std::uint32_t lower_tag() const { return lower % (1U << lower_tag_bits); }
    constexpr std::uint32_t implied() const { return lower >> lower_tag_bits; }

    std::uint32_t upper; ///< The last four octets of the address.
    std::uint32_t lower; ///< The first two, and above them the VLAN.
};

class KeyedHash {
public:
    explicit KeyedHash(std::uint64_t seed) {
        std::mt19937_64 random{seed};
        for (std::uint32_t* factor : {&for_upper_, &for_lower_, &last_}) {
            *factor = static_cast<std::uint32_t>(random()) | 1;
        }
    }

    std::uint32_t operator()(SplitKey key) const {
        const std::uint32_t sum = key.upper * for_upper_ + key.lower_tag() * for_lower_;
        return ((sum ^ sum >> 16) + (key.implied() << implied_shift)) * last_;
    }

    /// Given its tag alone, the key whose hash is the first from `least` on.
    SplitKey complete(SplitKey tag, std::uint32_t least) const {
        const std::uint32_t of_tag = (*this)(tag);
        const std::uint32_t hash = least + (of_tag - least) % (1U << implied_shift);
        const std::uint32_t implied = (hash - of_tag) * inverse(last_) >> implied_shift;
        return {tag.upper, tag.lower | implied << SplitKey::lower_tag_bits};
    }

private:
    static constexpr unsigned implied_shift = 32 - SplitKey::implied_bits;

    /// Modulo 2^32, by Newton's method: each step doubles the bits that are right, from three.
    static std::uint32_t inverse(std::uint32_t odd) {
        std::uint32_t guess = odd;
        for (int step = 0; step < 4; ++step) {
            guess *= 2 - odd * guess;
        }
        return guess;
    }

    std::uint32_t for_upper_ = 0;
    std::uint32_t for_lower_ = 0;
    std::uint32_t last_ = 0;
};

} // namespace meshtree::dataplane
