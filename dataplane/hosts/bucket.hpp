// A bucket of the host table: one cache line of eight entries, each a single atomic word, so that a reader
// can never see half of a change.
//
//     63                               19   18    17  16 15         0
//     | the hash, less its bucket bits  | in use |  age | location  |
//
// The upper 46 bits are the entry's tag. A host that is where it was and has been heard lately has exactly
// the entry `tag | location`, so checking a frame's source is one comparison and writes nothing.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "meshtree/host.hpp"

namespace meshtree::dataplane {

namespace entry {

inline constexpr std::uint64_t vacant = 0;
/// A free slot in a bucket that has a spare chained to it. So a bucket with a vacant slot ends a search.
inline constexpr std::uint64_t vacated = 1;
inline constexpr std::uint64_t one_age = std::uint64_t{1} << 16;
inline constexpr unsigned oldest = 3;
inline constexpr std::uint64_t age_mask = oldest * one_age;
inline constexpr std::uint64_t in_use = std::uint64_t{1} << 18;
inline constexpr std::uint64_t tag_mask = ~(in_use - 1);
/// A hash has 60 bits and an entry has room for 45.
inline constexpr unsigned min_bucket_bits = 15;

constexpr std::uint64_t make(std::uint64_t tag, Location location) {
    return tag | index(location);
}
constexpr bool has_tag(std::uint64_t entry, std::uint64_t tag) {
    return (entry ^ tag) < in_use;
}
constexpr Location location(std::uint64_t entry) {
    return static_cast<Location>(entry & (one_age - 1));
}
constexpr unsigned age(std::uint64_t entry) {
    return static_cast<unsigned>((entry & age_mask) / one_age);
}

} // namespace entry

struct alignas(64) Bucket {
    static constexpr unsigned size = 8;

    std::uint64_t operator[](unsigned slot) const { return slots[slot].load(std::memory_order_relaxed); }

    std::array<std::atomic<std::uint64_t>, size> slots;
};
static_assert(sizeof(Bucket) == 64);

} // namespace meshtree::dataplane
