// Searching one bucket, once for each instruction set. A vector load is not atomic as a whole, but each of
// its aligned words is, and no answer depends on more than one.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "fdb/bucket.hpp"
#include "runtime/simd.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace meshtree::dataplane {

/// Each has `matches`: a bit for each of eight aligned words, such as a bucket's, that under the mask is the
/// one wanted. `run` calls a function with everything in it inlined and compiled for the instruction set.
struct ScalarProbe {
    static constexpr bool quicker_to_confirm = false;

    template <typename Eight>
    static unsigned matches(const Eight& words, std::uint64_t mask, std::uint64_t wanted) {
        unsigned slots = 0;
        for (unsigned slot = 0; slot < Bucket::size; ++slot) {
            slots |= static_cast<unsigned>((words[slot] & mask) == wanted) << slot;
        }
        return slots;
    }

    template <typename Function>
    [[gnu::flatten]] static auto run(Function function) {
        return function(ScalarProbe{});
    }
};

#ifdef __x86_64__

struct Sse4Probe {
    static constexpr bool quicker_to_confirm = true;

    template <typename Eight>
    [[gnu::target("sse4.2")]] static unsigned matches(const Eight& words, std::uint64_t mask,
                                                      std::uint64_t wanted) {
        const auto* entries = reinterpret_cast<const __m128i*>(words.data());
        const __m128i masks = _mm_set1_epi64x(static_cast<long long>(mask));
        const __m128i sought = _mm_set1_epi64x(static_cast<long long>(wanted));
        const __m128i low = _mm_packs_epi32(_mm_cmpeq_epi64(entries[0] & masks, sought),
                                            _mm_cmpeq_epi64(entries[1] & masks, sought));
        const __m128i high = _mm_packs_epi32(_mm_cmpeq_epi64(entries[2] & masks, sought),
                                             _mm_cmpeq_epi64(entries[3] & masks, sought));
        return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128()));
    }

    template <typename Function>
    [[gnu::target("sse4.2"), gnu::flatten]] static auto run(Function function) {
        return function(Sse4Probe{});
    }
};

struct Avx2Probe {
    static constexpr bool quicker_to_confirm = true;

    template <typename Eight>
    [[gnu::target("avx2")]] static unsigned matches(const Eight& words, std::uint64_t mask,
                                                    std::uint64_t wanted) {
        const auto* entries = reinterpret_cast<const __m256i*>(words.data());
        const __m256i masks = _mm256_set1_epi64x(static_cast<long long>(mask));
        const __m256i sought = _mm256_set1_epi64x(static_cast<long long>(wanted));
        const int low =
            _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(entries[0] & masks, sought)));
        const int high =
            _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(entries[1] & masks, sought)));
        return low | high << 4;
    }

    template <typename Function>
    [[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] static auto run(Function function) {
        return function(Avx2Probe{});
    }
};

struct Avx512Probe {
    static constexpr bool quicker_to_confirm = false;

    template <typename Eight>
    [[gnu::target("avx512f")]] static unsigned matches(const Eight& words, std::uint64_t mask,
                                                       std::uint64_t wanted) {
        return _mm512_cmpeq_epi64_mask(_mm512_load_si512(words.data()) &
                                           _mm512_set1_epi64(static_cast<long long>(mask)),
                                       _mm512_set1_epi64(static_cast<long long>(wanted)));
    }

    template <typename Function>
    [[gnu::target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2"), gnu::flatten]] static auto
    run(Function function) {
        return function(Avx512Probe{});
    }
};

#endif

/// Calls `function(probe)`, compiled for the instruction set.
template <typename Function>
auto with_probe([[maybe_unused]] Simd simd, Function function) {
#ifdef __x86_64__
    switch (simd) {
    case Simd::avx512:
        return Avx512Probe::run(function);
    case Simd::avx2:
        return Avx2Probe::run(function);
    case Simd::sse4:
        return Sse4Probe::run(function);
    case Simd::scalar:
        break;
    }
#endif
    return ScalarProbe::run(function);
}

/// Buckets are searched this many at a time.
inline constexpr std::size_t probe_group = 8;

/// For each bucket and tag: the age and location of the entry with the tag, which make a number less than
/// entry::in_use, or else a larger number.
template <typename Probe>
void search_group(Probe /*probe*/, const Bucket* const* buckets, const std::uint64_t* tags,
                  std::uint64_t* found) {
    constexpr unsigned last_slot = 1U << (Bucket::size - 1);
    for (std::size_t i = 0; i < probe_group; ++i) {
        const Bucket& bucket = *buckets[i];
        found[i] =
            bucket[std::countr_zero(Probe::matches(bucket, entry::tag_mask, tags[i]) | last_slot)] ^ tags[i];
    }
}

/// The answer is the least of a bucket's entries, once the tag is taken out of each.
inline void search_group(ScalarProbe /*probe*/, const Bucket* const* buckets, const std::uint64_t* tags,
                         std::uint64_t* found) {
    for (std::size_t i = 0; i < probe_group; ++i) {
        std::uint64_t least = ~std::uint64_t{0};
        for (unsigned slot = 0; slot < Bucket::size; ++slot) {
            least = std::min(least, (*buckets[i])[slot] ^ tags[i]);
        }
        found[i] = least;
    }
}

#ifdef __x86_64__

/// The eight minima are found together, by folding pairs of vectors into one, which leaves each in its own
/// lane. No step waits for a mask to become an index.
[[gnu::target("avx512f")]] inline void search_group(Avx512Probe /*probe*/, const Bucket* const* buckets,
                                                    const std::uint64_t* tags, std::uint64_t* found) {
    using Words = std::uint64_t __attribute__((vector_size(64), may_alias, aligned(8)));
    Words rows[probe_group / 2];
    for (std::size_t i = 0; i < probe_group; i += 2) {
        const Words a = *reinterpret_cast<const Words*>(buckets[i]) ^ tags[i];
        const Words b = *reinterpret_cast<const Words*>(buckets[i + 1]) ^ tags[i + 1];
        const Words even = __builtin_shufflevector(a, b, 0, 8, 2, 10, 4, 12, 6, 14);
        const Words odd = __builtin_shufflevector(a, b, 1, 9, 3, 11, 5, 13, 7, 15);
        rows[i / 2] = even < odd ? even : odd;
    }
    // From here on, a pair of lanes moves as one.
    for (std::size_t count = probe_group / 4; count > 0; count /= 2) {
        for (std::size_t i = 0; i < count; ++i) {
            const Words even =
                __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 0, 1, 4, 5, 8, 9, 12, 13);
            const Words odd =
                __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 2, 3, 6, 7, 10, 11, 14, 15);
            rows[i] = even < odd ? even : odd;
        }
    }
    *reinterpret_cast<Words*>(found) = rows[0];
}

#endif

} // namespace meshtree::dataplane
