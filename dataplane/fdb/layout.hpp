// From a key to its home bucket, for both tables: one at a time, or for each frame of a burst.
#pragma once

#include <cstdint>
#include <span>

#include "fdb/bucket.hpp"
#include "fdb/keyed_hash.hpp"
#include "runtime/per_frame.hpp"

namespace meshtree::dataplane {

struct Layout {
    std::uint64_t home(SplitKey key) const { return std::uint64_t{hash(key)} * bucket_count >> 32; }
    std::uint64_t home(HostKey key) const { return home(SplitKey::of(key)); }

    /// Given its tag alone, the key that has this home.
    HostKey complete(SplitKey tag, std::uint64_t home) const {
        const auto least_hash = static_cast<std::uint32_t>(((home << 32) + bucket_count - 1) / bucket_count);
        return hash.complete(tag, least_hash).joined();
    }

    KeyedHash hash;
    std::uint32_t bucket_count;
    Bucket* buckets;
};

struct Keys {
    SplitKey operator[](std::size_t frame) const { return {upper[frame], lower[frame]}; }

    PerFrame<std::uint32_t> upper{};
    PerFrame<std::uint32_t> lower{};
};

/// The first word of each frame's home bucket.
struct Homes : PerFrame<const std::atomic<std::uint64_t>*> {
    /// The layout is a copy, so that it stays in registers.
    void find(Layout table, const Keys& keys, std::size_t size) {
        const auto* const words = table.buckets->slots.data();
        auto* __restrict const homes = data();
        for (std::size_t i = 0; i < size; ++i) {
            homes[i] = words + table.home(keys[i]) * Bucket::size;
        }
    }

    template <Cache Level>
    void prefetch(std::size_t first, std::size_t count) const {
        const std::span homes{&(*this)[first], count};
#pragma GCC unroll 4
        for (const auto* home : homes) {
            prefetch_line<Level>(home);
        }
    }

    const Bucket& bucket(std::size_t frame) const { return *reinterpret_cast<const Bucket*>((*this)[frame]); }
};

} // namespace meshtree::dataplane
