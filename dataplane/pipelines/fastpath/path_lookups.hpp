// One lookup in a PathTable for each frame of a burst, in its home bucket alone. All that the burst path
// wants to know is whether a path is fresh and where it leads, and 16 bits of an entry tell that.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "fdb/lookups.hpp"
#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

/// For each port, the low bits of an entry whose path leads there, is alive, and needs no renewing. For a
/// port that is left out, bits that no entry with that port has.
struct alignas(cache_line) FreshPaths : std::array<std::uint16_t, max_ports> {
    FreshPaths(const fastpath::View& view, PortSet ports) : array{} {
        for (const PortId port : PortSet::first(max_ports)) {
            const std::uint64_t word = PathEntry{}.with_path(view, port).word();
            (*this)[index(port)] = static_cast<std::uint16_t>(ports.contains(port) ? word : ~word);
        }
    }
};

struct PathLookups {
    /// A destination's path is fresh however long ago the host spoke. A source's must have no age at all.
    static constexpr std::uint64_t of_destination = 0xffff;
    static constexpr std::uint64_t of_source = PathEntry::path_bits;

    void aim(std::size_t frame, const PathTable::Layout& table, HostKey key) {
        buckets[frame] = table.buckets + table.home(key);
        keys[frame] = PathTable::stored(key);
    }

    /// For the group of frames that starts at `first`. A key that is not at home finds 0, and one with any of
    /// the `wanted` bits that do not fit finds all ones.
    template <typename Probe>
    void search(Probe /*probe*/, std::size_t first, std::uint64_t wanted) {
        constexpr unsigned key_words = 0x55;
        constexpr unsigned last_key = 0x40;
        for (std::size_t i = first; i < first + probe_group; ++i) {
            const Bucket& bucket = *buckets[i];
            const auto slot =
                std::countr_zero((Probe::matches(bucket, ~std::uint64_t{0}, keys[i]) & key_words) | last_key);
            // The key is read after the entry, in case the slot has just gone to another host.
            const std::uint64_t entry = bucket.slots[slot + 1].load(std::memory_order_acquire) & wanted;
            const std::uint64_t hit = -static_cast<std::uint64_t>(bucket[slot] == keys[i]);
            found[i] = static_cast<std::uint16_t>(std::min(entry & hit, of_destination));
        }
    }

    /// A bit for each of the frames that found one of these paths.
    template <typename Probe>
    std::uint64_t among(Probe /*probe*/, const FreshPaths& fresh, std::size_t frames) const {
        std::uint64_t bits = 0;
        for (std::size_t i = 0; i < frames; ++i) {
            bits |= static_cast<std::uint64_t>(fresh[found[i] % max_ports] == found[i]) << i;
        }
        return bits;
    }

#ifdef __x86_64__
    /// Two buckets are searched in each vector, and the vectors are then folded into one. Only each word of a
    /// vector load is atomic, so a bucket is loaded twice. If any has changed in between, the group finds
    /// nothing.
    [[gnu::target("avx512f")]] void search(Avx512Probe /*probe*/, std::size_t first, std::uint64_t wanted) {
        using Words = std::uint64_t __attribute__((vector_size(64), may_alias));
        using Shorts = std::uint16_t __attribute__((vector_size(16), may_alias));
        Words rows[probe_group / 2];
        Words changes{};
        for (std::size_t i = 0; i < probe_group; i += 2) {
            const auto* one = reinterpret_cast<const volatile Words*>(buckets[first + i]);
            const auto* other = reinterpret_cast<const volatile Words*>(buckets[first + i + 1]);
            Words a = *one;
            Words b = *other;
            changes |= a ^ *one;
            changes |= b ^ *other;
            const auto sought = reinterpret_cast<Words>(
                _mm512_maskz_broadcast_i32x4(0xffff, *reinterpret_cast<const __m128i*>(&keys[first + i])));
            rows[i / 2] = __builtin_shufflevector(a, b, 0, 8, 2, 10, 4, 12, 6, 14) == sought
                              ? __builtin_shufflevector(a, b, 1, 9, 3, 11, 5, 13, 7, 15)
                              : Words{};
        }
        for (std::size_t count = probe_group / 4; count > 0; count /= 2) {
            for (std::size_t i = 0; i < count; ++i) {
                rows[i] = __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 0, 1, 4, 5, 8, 9, 12, 13) |
                          __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 2, 3, 6, 7, 10, 11, 14, 15);
            }
        }
        const auto changed = reinterpret_cast<__m512i>(changes);
        if (_mm512_test_epi64_mask(changed, changed) != 0) [[unlikely]] {
            rows[0] = Words{};
        }
        *reinterpret_cast<Shorts*>(&found[first]) = reinterpret_cast<Shorts>(
            _mm512_maskz_cvtusepi64_epi16(0xff, reinterpret_cast<__m512i>(rows[0] & wanted)));
    }

    [[gnu::target("avx512f,avx512bw")]] std::uint64_t among(Avx512Probe /*probe*/, const FreshPaths& fresh,
                                                            std::size_t frames) const {
        constexpr std::size_t lanes = 32;
        const auto* table = reinterpret_cast<const __m512i*>(fresh.data());
        std::uint64_t bits = 0;
        for (std::size_t first = 0; first < frames; first += lanes) {
            const __m512i paths = *reinterpret_cast<const __m512i*>(&found[first]);
            const __m512i expected =
                _mm512_mask_blend_epi16(_mm512_test_epi16_mask(paths, _mm512_set1_epi16(2 * lanes)),
                                        _mm512_permutex2var_epi16(table[0], paths, table[1]),
                                        _mm512_permutex2var_epi16(table[2], paths, table[3]));
            bits |= std::uint64_t{_mm512_cmpeq_epi16_mask(paths, expected)} << first;
        }
        return bits;
    }
#endif

    PerFrame<const Bucket*> buckets{};
    PerFrame<std::uint64_t> keys{};
    PerFrame<std::uint16_t> found{};
};

} // namespace meshtree::dataplane
