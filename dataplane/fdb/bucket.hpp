// A bucket of the host table: one cache line of eight entries, each a single atomic word, so that a reader
// can never see half of a change.
//
//     63                               19   18    17  16 15         0
//     |       45 bits of the key        | in use |  age | location  |
//
// The upper 46 bits are the entry's tag. A host that is where it was and has been heard lately has exactly
// the entry `tag | location`, so checking a frame's source is one comparison and writes nothing.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "fdb/keyed_hash.hpp"
#include "meshtree/host.hpp"

namespace meshtree::dataplane {

namespace entry {

inline constexpr std::uint64_t vacant = 0;
inline constexpr std::uint64_t one_age = std::uint64_t{1} << 16;
inline constexpr unsigned oldest = 3;
inline constexpr std::uint64_t age_mask = oldest * one_age;
inline constexpr std::uint64_t in_use = std::uint64_t{1} << 18;
inline constexpr std::uint64_t tag_mask = ~(in_use - 1);
inline constexpr unsigned key_shift = 32 - SplitKey::lower_tag_bits;

constexpr std::uint32_t lower_tag(SplitKey key) {
    return key.lower << key_shift | std::uint32_t{in_use};
}
constexpr std::uint64_t tag(SplitKey key) {
    return std::uint64_t{key.upper} << 32 | lower_tag(key);
}
/// Without the bits that its bucket implies.
constexpr SplitKey key(std::uint64_t entry) {
    return {static_cast<std::uint32_t>(entry >> 32), static_cast<std::uint32_t>(entry) >> key_shift};
}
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

/// A word that is no entry, and names another bucket.
constexpr std::uint64_t link_to(std::uint32_t bucket) {
    return std::uint64_t{bucket} << 32 | 1;
}
constexpr bool is_link(std::uint64_t word) {
    return static_cast<std::uint32_t>(word) == 1;
}
constexpr std::uint32_t linked_bucket(std::uint64_t link) {
    return link >> 32;
}

} // namespace entry

struct alignas(64) Bucket {
    static constexpr unsigned size = 8;
    /// Where a bucket that has overflowed has its link to a spare.
    static constexpr unsigned next_slot = size - 1;
    /// Where a spare has its link to its home.
    static constexpr unsigned home_slot = 0;

    std::uint64_t operator[](unsigned slot) const { return slots[slot].load(std::memory_order_relaxed); }

    std::array<std::atomic<std::uint64_t>, size> slots;
};
static_assert(sizeof(Bucket) == 64);

/// Into the second level, more lines can be on their way at once.
enum class Cache : std::uint8_t { l2 = 2, l1 = 3 };

template <Cache Level = Cache::l1>
void prefetch_line(const void* address) {
    __builtin_prefetch(address, 0, static_cast<int>(Level));
    asm volatile(""); // Or GCC finds that a function which only prefetches has no effect, and drops the call.
}

} // namespace meshtree::dataplane
