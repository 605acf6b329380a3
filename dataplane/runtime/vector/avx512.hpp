// The primitives of portable.hpp that AVX-512 does better.
#pragma once

#include <cstring>

#include <immintrin.h>

#include "runtime/vector/portable.hpp"

namespace meshtree::dataplane {

struct Avx512 : Portable<Avx512> {
    static constexpr std::size_t lanes = 16;
    static constexpr unsigned most_compressions = 8;

    [[gnu::target("avx512f")]] static unsigned matches(const Word* line, std::uint64_t mask,
                                                       std::uint64_t wanted) {
        return _mm512_cmpeq_epi64_mask(_mm512_load_si512(line) &
                                           _mm512_set1_epi64(static_cast<long long>(mask)),
                                       _mm512_set1_epi64(static_cast<long long>(wanted)));
    }

    /// Two lines are searched in each vector, one in the even lanes and one in the odd. The vectors are then
    /// folded into one.
    [[gnu::target("avx512f")]] static void find_halves(const Word* const* lines, const std::uint32_t* uppers,
                                                       std::uint32_t* lowers) {
        __m512i rows[lanes / 2];
        for (std::size_t i = 0; i < lanes; i += 2) {
            // Volatile, so that both halves of a word come from one load.
            const __m512i a = *reinterpret_cast<const volatile __m512i*>(lines[i]);
            const __m512i b = *reinterpret_cast<const volatile __m512i*>(lines[i + 1]);
            long long both = 0;
            std::memcpy(&both, &uppers[i], sizeof both);
            const __mmask16 hits = _mm512_cmpeq_epi32_mask(
                _mm512_mask_shuffle_epi32(b, 0x5555, a, _MM_PERM_CDAB), _mm512_set1_epi64(both));
            rows[i / 2] =
                _mm512_maskz_mov_epi32(hits, _mm512_mask_shuffle_epi32(a, 0xaaaa, b, _MM_PERM_CDAB));
        }
        for (std::size_t count = lanes / 4; count > 0; count /= 2) {
            for (std::size_t i = 0; i < count; ++i) {
                const auto even = reinterpret_cast<__v16su>(evens(rows[2 * i], rows[2 * i + 1]));
                const auto odd = reinterpret_cast<__v16su>(odds(rows[2 * i], rows[2 * i + 1]));
                rows[i] = reinterpret_cast<__m512i>(even > odd ? even : odd);
            }
        }
        _mm512_storeu_si512(lowers, rows[0]);
    }

    /// Transposed, so that one vector has the first word's upper half of all the lines, and so on.
    [[gnu::target("avx512f")]] static void
    find_halves_in_two(const Word* const* lines, const std::uint32_t* uppers, std::uint32_t* lowers) {
        __m512i rows[4]{};
        for (std::size_t i = 0; i < lanes; ++i) {
            rows[i % 4] = _mm512_mask_broadcast_i32x4(rows[i % 4], 0xf << i / 4 * 4,
                                                      *reinterpret_cast<const __m128i*>(lines[i]));
        }
        const __m512i upper = _mm512_loadu_si512(uppers);
        const __v16su first = select(_mm512_maskz_unpacklo_epi64(0xff, rows[0], rows[1]),
                                     _mm512_maskz_unpacklo_epi64(0xff, rows[2], rows[3]), upper);
        const __v16su second = select(_mm512_maskz_unpackhi_epi64(0xff, rows[0], rows[1]),
                                      _mm512_maskz_unpackhi_epi64(0xff, rows[2], rows[3]), upper);
        _mm512_storeu_si512(lowers, reinterpret_cast<__m512i>(first > second ? first : second));
    }

    /// Two lines in each vector, as in find_halves(). A key and its value are two words, so each line is
    /// loaded twice. If any has changed in between, they find nothing.
    [[gnu::target("avx512f")]] static void find_values(const Word* const* lines, const std::uint64_t* keys,
                                                       std::uint64_t mask, std::uint16_t* values) {
        __m512i rows[4];
        __m512i changes{};
        for (std::size_t i = 0; i < 8; i += 2) {
            const auto* one = reinterpret_cast<const volatile __m512i*>(lines[i]);
            const auto* other = reinterpret_cast<const volatile __m512i*>(lines[i + 1]);
            const __m512i a = *one;
            const __m512i b = *other;
            changes |= a ^ *one;
            changes |= b ^ *other;
            const __m512i both = _mm512_maskz_broadcast_i32x4(
                0xffff, _mm_loadu_si128(reinterpret_cast<const __m128i*>(&keys[i])));
            rows[i / 2] = _mm512_maskz_unpackhi_epi64(
                _mm512_cmpeq_epi64_mask(_mm512_maskz_unpacklo_epi64(0xff, a, b), both), a, b);
        }
        const __m512i found = join(join(rows[0], rows[1]), join(rows[2], rows[3]));
        const __mmask8 steady = _mm512_test_epi64_mask(changes, changes) == 0 ? 0xff : 0;
        _mm_storeu_si128(reinterpret_cast<__m128i*>(values),
                         _mm512_maskz_cvtusepi64_epi16(steady, found & static_cast<long long>(mask)));
    }

    [[gnu::target("avx512f,avx512bw")]] static FrameMask listed(const PerFrame<std::uint16_t>& values,
                                                                std::size_t size,
                                                                const std::array<std::uint16_t, 128>& table) {
        __m512i quarters[4];
        std::memcpy(quarters, table.data(), sizeof quarters);
        FrameMask bits = 0;
        for (std::size_t first = 0; first < size; first += 32) {
            const __m512i some = _mm512_load_si512(&values[first]);
            const __m512i listed =
                _mm512_mask_blend_epi16(_mm512_test_epi16_mask(some, _mm512_set1_epi16(64)),
                                        _mm512_permutex2var_epi16(quarters[0], some, quarters[1]),
                                        _mm512_permutex2var_epi16(quarters[2], some, quarters[3]));
            bits |= FrameMask{_mm512_cmpeq_epi16_mask(some, listed)} << first;
        }
        return bits;
    }

    [[gnu::target("avx512f,avx512dq")]] static unsigned signs(const std::uint32_t* values) {
        return _mm512_movepi32_mask(_mm512_loadu_si512(values));
    }

    [[gnu::target("avx512f,avx512bw")]] static FrameMask equal(const PerFrame<std::uint8_t>& values,
                                                               std::uint8_t wanted) {
        return _mm512_cmpeq_epi8_mask(_mm512_load_si512(values.data()),
                                      _mm512_set1_epi8(static_cast<char>(wanted)));
    }

    template <typename T>
    [[gnu::target("avx512f,avx512vl,avx512dq,popcnt")]] static std::uint32_t
    compress(FrameMask chosen, std::size_t size, const PerFrame<T*>& pointers,
             const PerFrame<std::uint32_t>& lengths, T** out) {
        __v8su sums{};
        size = round_up(size);
#pragma GCC unroll 2
        for (std::size_t i = 0; i < size; i += 8, chosen >>= 8) {
            const auto eight = static_cast<__mmask8>(chosen);
            const __m512i some = _mm512_load_si512(static_cast<const void*>(&pointers[i]));
            _mm512_storeu_si512(static_cast<void*>(out), _mm512_maskz_compress_epi64(eight, some));
            sums += reinterpret_cast<__v8su>(_mm256_maskz_load_epi32(eight, &lengths[i]));
            out += std::popcount(unsigned{eight});
        }
        const __v4su four =
            __builtin_shufflevector(sums, sums, 0, 1, 2, 3) + __builtin_shufflevector(sums, sums, 4, 5, 6, 7);
        return four[0] + four[1] + four[2] + four[3];
    }

    template <typename Function>
    [[gnu::target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2"), gnu::flatten]] static auto
    run(Function function) {
        return function(Avx512());
    }

private:
    /// The lower halves of sixteen words, or 0 where the upper half is another.
    [[gnu::target("avx512f")]] static __v16su select(__m512i a, __m512i b, __m512i upper) {
        const __m512 one = _mm512_castsi512_ps(a);
        const __m512 other = _mm512_castsi512_ps(b);
        const __mmask16 hits = _mm512_cmpeq_epi32_mask(
            _mm512_castps_si512(_mm512_maskz_shuffle_ps(0xffff, one, other, 0xdd)), upper);
        return reinterpret_cast<__v16su>(_mm512_maskz_shuffle_ps(hits, one, other, 0x88));
    }

    // The words of two vectors.
    [[gnu::target("avx512f")]] static __m512i evens(__m512i a, __m512i b) {
        return __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
    }
    [[gnu::target("avx512f")]] static __m512i odds(__m512i a, __m512i b) {
        return __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
    }
    /// Each even pair of words with the next.
    [[gnu::target("avx512f")]] static __m512i join(__m512i a, __m512i b) {
        return __builtin_shufflevector(a, b, 0, 1, 4, 5, 8, 9, 12, 13) |
               __builtin_shufflevector(a, b, 2, 3, 6, 7, 10, 11, 14, 15);
    }
};

} // namespace meshtree::dataplane
