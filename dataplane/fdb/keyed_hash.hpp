// The host table's hash: a permutation of the 60-bit keys, chosen at start-up. As it is secret, nobody can
// pick addresses that crowd one bucket. As it can be inverted, an entry need not store the bits of the hash
// that its bucket implies, which is how a key and its location fit in one word.
//
// A hash fills the upper 60 bits of a word, where multiplying mixes best.
#pragma once

#include <cstdint>
#include <random>

#include "meshtree/host.hpp"

namespace meshtree::dataplane {

class KeyedHash {
public:
    explicit KeyedHash(std::uint64_t seed) {
        std::mt19937_64 random{seed};

        first_ = random() | 1;
        second_ = random() | 1;
        first_inverse_ = inverse(first_);
        second_inverse_ = inverse(second_);
    }

    std::uint64_t operator()(HostKey key) const {
        return fold(key.bits() * (first_ << spare_bits)) * second_;
    }

    HostKey invert(std::uint64_t hash) const {
        return HostKey::from_bits(fold(hash * second_inverse_) * first_inverse_ >> spare_bits);
    }

private:
    static constexpr unsigned spare_bits = 64 - HostKey::width;

    /// Its own inverse.
    static std::uint64_t fold(std::uint64_t word) {
        return word ^ (word >> HostKey::width / 2 & ~std::uint64_t{0} << spare_bits);
    }

    /// Modulo 2^64, by Newton's method: each step doubles the bits that are right, from three.
    static std::uint64_t inverse(std::uint64_t odd) {
        std::uint64_t guess = odd;
        for (int step = 0; step < 5; ++step) {
            guess *= 2 - odd * guess;
        }
        return guess;
    }

    std::uint64_t first_, second_, first_inverse_, second_inverse_;
};

} // namespace meshtree::dataplane
