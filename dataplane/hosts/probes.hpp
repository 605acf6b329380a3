// Searching one bucket, once for each instruction set. A vector load is not atomic as a whole, but each of
// its aligned words is, and no answer depends on more than one.
#pragma once

#include <bit>
#include <cstdint>

#include "hosts/bucket.hpp"
#include "runtime/simd.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace meshtree::dataplane {

/// Each has `matches`: a bit for each slot whose entry, under the mask, is the word wanted. `run` calls a
/// function with everything in it inlined and compiled for the instruction set.
struct ScalarProbe {
    static unsigned matches(const Bucket& bucket, std::uint64_t mask, std::uint64_t wanted) {
        unsigned slots = 0;
        for (unsigned slot = 0; slot < Bucket::size; ++slot) {
            slots |= static_cast<unsigned>((bucket[slot] & mask) == wanted) << slot;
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
    [[gnu::target("sse4.2")]] static unsigned matches(const Bucket& bucket, std::uint64_t mask,
                                                      std::uint64_t wanted) {
        const auto* entries = reinterpret_cast<const __m128i*>(&bucket);
        const __m128i masks = _mm_set1_epi64x(static_cast<long long>(mask));
        const __m128i words = _mm_set1_epi64x(static_cast<long long>(wanted));
        const __m128i low = _mm_packs_epi32(_mm_cmpeq_epi64(entries[0] & masks, words),
                                            _mm_cmpeq_epi64(entries[1] & masks, words));
        const __m128i high = _mm_packs_epi32(_mm_cmpeq_epi64(entries[2] & masks, words),
                                             _mm_cmpeq_epi64(entries[3] & masks, words));
        return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128()));
    }

    template <typename Function>
    [[gnu::target("sse4.2"), gnu::flatten]] static auto run(Function function) {
        return function(Sse4Probe{});
    }
};

struct Avx2Probe {
    [[gnu::target("avx2")]] static unsigned matches(const Bucket& bucket, std::uint64_t mask,
                                                    std::uint64_t wanted) {
        const auto* entries = reinterpret_cast<const __m256i*>(&bucket);
        const __m256i masks = _mm256_set1_epi64x(static_cast<long long>(mask));
        const __m256i words = _mm256_set1_epi64x(static_cast<long long>(wanted));
        const int low =
            _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(entries[0] & masks, words)));
        const int high =
            _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(entries[1] & masks, words)));
        return low | high << 4;
    }

    template <typename Function>
    [[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] static auto run(Function function) {
        return function(Avx2Probe{});
    }
};

struct Avx512Probe {
    [[gnu::target("avx512f")]] static unsigned matches(const Bucket& bucket, std::uint64_t mask,
                                                       std::uint64_t wanted) {
        return _mm512_cmpeq_epi64_mask(_mm512_load_si512(&bucket) &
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

/// Whether the bucket has exactly this entry.
template <typename Probe>
bool holds(const Bucket& bucket, std::uint64_t entry) {
    return Probe::matches(bucket, ~std::uint64_t{0}, entry) != 0;
}

/// The entry with the tag if the bucket has one, and otherwise any: check it with entry::has_tag().
template <typename Probe>
std::uint64_t candidate(const Bucket& bucket, std::uint64_t tag) {
    constexpr unsigned last_slot = 1U << (Bucket::size - 1);
    return bucket[std::countr_zero(Probe::matches(bucket, entry::tag_mask, tag) | last_slot)];
}

} // namespace meshtree::dataplane
