// The primitives of portable.hpp that SSE4.2 does better.
#pragma once

#include <immintrin.h>

#include "runtime/vector/portable.hpp"

namespace meshtree::dataplane {

struct Sse4 : Portable<Sse4> {
    [[gnu::target("sse4.2")]] static unsigned matches(const Word* line, std::uint64_t mask,
                                                      std::uint64_t wanted) {
        const auto* words = reinterpret_cast<const __m128i*>(line);
        const __m128i masks = _mm_set1_epi64x(static_cast<long long>(mask));
        const __m128i sought = _mm_set1_epi64x(static_cast<long long>(wanted));
        const __m128i low = _mm_packs_epi32(_mm_cmpeq_epi64(words[0] & masks, sought),
                                            _mm_cmpeq_epi64(words[1] & masks, sought));
        const __m128i high = _mm_packs_epi32(_mm_cmpeq_epi64(words[2] & masks, sought),
                                             _mm_cmpeq_epi64(words[3] & masks, sought));
        return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128()));
    }

    [[gnu::target("sse4.2")]] static void find_halves(const Word* const* lines, const std::uint32_t* uppers,
                                                      std::uint32_t* lowers) {
        for (std::size_t first = 0; first < lanes; first += 4) {
            __m128i rows[4];
            for (std::size_t i = 0; i < 4; ++i) {
                const auto* line = reinterpret_cast<const volatile __m128*>(lines[first + i]);
                const __m128i upper = _mm_set1_epi32(static_cast<int>(uppers[first + i]));
                rows[i] = _mm_max_epu32(select(line[0], line[1], upper), select(line[2], line[3], upper));
            }
            const __m128i low = fold(rows[0], rows[1]);
            const __m128i high = fold(rows[2], rows[3]);
            _mm_storeu_si128(reinterpret_cast<__m128i*>(&lowers[first]),
                             _mm_max_epu32(_mm_unpacklo_epi64(low, high), _mm_unpackhi_epi64(low, high)));
        }
    }

    [[gnu::target("sse4.2")]] static void
    find_halves_in_two(const Word* const* lines, const std::uint32_t* uppers, std::uint32_t* lowers) {
        for (std::size_t first = 0; first < lanes; first += 4) {
            __m128 rows[4];
            for (std::size_t i = 0; i < 4; ++i) {
                rows[i] = *reinterpret_cast<const volatile __m128*>(lines[first + i]);
            }
            const __m128i upper = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&uppers[first]));
            _mm_storeu_si128(
                reinterpret_cast<__m128i*>(&lowers[first]),
                _mm_max_epu32(
                    select(_mm_movelh_ps(rows[0], rows[1]), _mm_movelh_ps(rows[2], rows[3]), upper),
                    select(_mm_movehl_ps(rows[1], rows[0]), _mm_movehl_ps(rows[3], rows[2]), upper)));
        }
    }

    static unsigned signs(const std::uint32_t* values) {
        const auto* floats = reinterpret_cast<const float*>(values);
        return _mm_movemask_ps(_mm_loadu_ps(floats)) | _mm_movemask_ps(_mm_loadu_ps(floats + 4)) << 4;
    }

    [[gnu::target("sse4.2")]] static FrameMask equal(const PerFrame<std::uint8_t>& values,
                                                     std::uint8_t wanted) {
        const auto* bytes = reinterpret_cast<const __m128i*>(values.data());
        const __m128i sought = _mm_set1_epi8(static_cast<char>(wanted));
        FrameMask bits = 0;
        for (unsigned i = 0; i < 4; ++i) {
            bits |= static_cast<FrameMask>(_mm_movemask_epi8(_mm_cmpeq_epi8(bytes[i], sought))) << 16 * i;
        }
        return bits;
    }

    template <typename Function>
    [[gnu::target("sse4.2"), gnu::flatten]] static auto run(Function function) {
        return function(Sse4());
    }

private:
    /// The lower halves of four words, or 0 where the upper half is another.
    [[gnu::target("sse4.2")]] static __m128i select(__m128 a, __m128 b, __m128i upper) {
        return _mm_castps_si128(_mm_shuffle_ps(a, b, 0x88)) &
               _mm_cmpeq_epi32(_mm_castps_si128(_mm_shuffle_ps(a, b, 0xdd)), upper);
    }

    [[gnu::target("sse4.2")]] static __m128i fold(__m128i a, __m128i b) {
        return _mm_max_epu32(_mm_unpacklo_epi32(a, b), _mm_unpackhi_epi32(a, b));
    }
};

} // namespace meshtree::dataplane
