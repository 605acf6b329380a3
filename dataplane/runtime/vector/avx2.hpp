// The primitives of portable.hpp that AVX2 does better. A compress() by a table of permutations was 5% slower
// than none, with four ports.
#pragma once

#include <immintrin.h>

#include "runtime/vector/portable.hpp"

namespace meshtree::dataplane {

struct Avx2 : Portable<Avx2> {
    [[gnu::target("avx2")]] static unsigned matches(const Word* line, std::uint64_t mask,
                                                    std::uint64_t wanted) {
        const auto* words = reinterpret_cast<const __m256i*>(line);
        const __m256i masks = _mm256_set1_epi64x(static_cast<long long>(mask));
        const __m256i sought = _mm256_set1_epi64x(static_cast<long long>(wanted));
        const int low = _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(words[0] & masks, sought)));
        const int high =
            _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(words[1] & masks, sought)));
        return low | high << 4;
    }

    /// The eight maxima are found together, by folding pairs of vectors into one, which leaves each in its
    /// own lane. No step waits for a mask to become an index.
    [[gnu::target("avx2")]] static void find_halves(const Word* const* lines, const std::uint32_t* uppers,
                                                    std::uint32_t* lowers) {
        __m256i rows[lanes / 2];
        for (std::size_t i = 0; i < lanes; i += 2) {
            const __m256i a = select(lines[i], uppers[i]);
            const __m256i b = select(lines[i + 1], uppers[i + 1]);
            rows[i / 2] = _mm256_max_epu32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        }
        for (std::size_t i = 0; i < 2; ++i) {
            rows[i] = _mm256_max_epu32(_mm256_unpacklo_epi64(rows[2 * i], rows[2 * i + 1]),
                                       _mm256_unpackhi_epi64(rows[2 * i], rows[2 * i + 1]));
        }
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(lowers),
                            _mm256_max_epu32(_mm256_permute2x128_si256(rows[0], rows[1], 0x20),
                                             _mm256_permute2x128_si256(rows[0], rows[1], 0x31)));
    }

    /// Transposed, so that one vector has the first word's upper half of all eight lines, and so on.
    [[gnu::target("avx2")]] static void
    find_halves_in_two(const Word* const* lines, const std::uint32_t* uppers, std::uint32_t* lowers) {
        __m256 rows[4];
        for (std::size_t i = 0; i < 4; ++i) {
            rows[i] = _mm256_loadu2_m128(reinterpret_cast<const float*>(lines[i + 4]),
                                         reinterpret_cast<const float*>(lines[i]));
        }
        const __m256i upper = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(uppers));
        const __m256i first = select(_mm256_shuffle_ps(rows[0], rows[1], 0x44),
                                     _mm256_shuffle_ps(rows[2], rows[3], 0x44), upper);
        const __m256i second = select(_mm256_shuffle_ps(rows[0], rows[1], 0xee),
                                      _mm256_shuffle_ps(rows[2], rows[3], 0xee), upper);
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(lowers), _mm256_max_epu32(first, second));
    }

    [[gnu::target("avx2")]] static unsigned signs(const std::uint32_t* values) {
        return _mm256_movemask_ps(_mm256_loadu_ps(reinterpret_cast<const float*>(values)));
    }

    [[gnu::target("avx2")]] static FrameMask equal(const PerFrame<std::uint8_t>& values,
                                                   std::uint8_t wanted) {
        const auto* bytes = reinterpret_cast<const __m256i*>(values.data());
        const __m256i sought = _mm256_set1_epi8(static_cast<char>(wanted));
        const auto low =
            static_cast<std::uint32_t>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes[0], sought)));
        const auto high =
            static_cast<std::uint32_t>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes[1], sought)));
        return FrameMask{high} << 32 | low;
    }

    template <typename Function>
    [[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] static auto run(Function function) {
        return function(Avx2());
    }

private:
    /// The lower halves of eight words, or 0 where the upper half is another.
    [[gnu::target("avx2")]] static __m256i select(__m256 a, __m256 b, __m256i upper) {
        return _mm256_castps_si256(_mm256_shuffle_ps(a, b, 0x88)) &
               _mm256_cmpeq_epi32(_mm256_castps_si256(_mm256_shuffle_ps(a, b, 0xdd)), upper);
    }

    [[gnu::target("avx2")]] static __m256i select(const Word* line, std::uint32_t upper) {
        // Volatile, so that both halves of a word come from one load.
        const auto* halves = reinterpret_cast<const volatile __m256*>(line);
        return select(halves[0], halves[1], _mm256_set1_epi32(static_cast<int>(upper)));
    }
};

} // namespace meshtree::dataplane
