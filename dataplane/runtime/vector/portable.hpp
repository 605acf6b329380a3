// The primitives that a burst path is built on, in plain C++. This file defines what each does, and an
// instruction set replaces those that it does better. All other arithmetic is left to the compiler.
//
// A line is a cache line of eight atomic words, in a table that another thread may be writing. A vector load
// is not atomic as a whole, but each of its aligned words is.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "runtime/per_frame.hpp"

namespace meshtree::dataplane {

using Word = std::atomic<std::uint64_t>;
inline constexpr unsigned words_in_a_line = cache_line / sizeof(Word);

/// `Vector` is the instruction set that inherits these.
template <typename Vector>
struct Portable {
    /// The frames that one step takes.
    static constexpr std::size_t lanes = 8;
    /// Among more ports than this, compress() for each is slower than one plain pass for all.
    static constexpr unsigned most_compressions = 0;

    /// Loops run over whole steps. What lies past the end of a burst is stale, but harmless.
    static constexpr std::size_t round_up(std::size_t frames) {
        return (frames + Vector::lanes - 1) / Vector::lanes * Vector::lanes;
    }

    /// A bit for each word of the line that, under the mask, is the one wanted.
    static unsigned matches(const Word* line, std::uint64_t mask, std::uint64_t wanted) {
        unsigned bits = 0;
        for (unsigned at = 0; at < words_in_a_line; ++at) {
            bits |= static_cast<unsigned>((line[at].load(std::memory_order_relaxed) & mask) == wanted) << at;
        }
        return bits;
    }

    /// In each lane's line, the greatest lower half of the words that have the lane's upper half, or 0.
    static void find_halves(const Word* const* lines, const std::uint32_t* uppers, std::uint32_t* lowers,
                            unsigned words = words_in_a_line) {
        for (std::size_t lane = 0; lane < Vector::lanes; ++lane) {
            std::uint32_t lower = 0;
            for (std::size_t at = 0; at < words; ++at) {
                const std::uint64_t word = lines[lane][at].load(std::memory_order_relaxed);
                lower = std::max(lower, static_cast<std::uint32_t>(word >> 32 == uppers[lane] ? word : 0));
            }
            lowers[lane] = lower;
        }
    }

    /// The same, among the first two words of each line.
    static void find_halves_in_two(const Word* const* lines, const std::uint32_t* uppers,
                                   std::uint32_t* lowers) {
        find_halves(lines, uppers, lowers, 2);
    }

    /// In each of eight lines, the word that follows its key, or 0: under the mask, and saturated to 16
    /// bits. Keys are the even words. It may also be 0 if the line is being written.
    static void find_values(const Word* const* lines, const std::uint64_t* keys, std::uint64_t mask,
                            std::uint16_t* values) {
        constexpr unsigned key_words = 0x55;
        constexpr unsigned last_key = 0x40;
        for (std::size_t lane = 0; lane < 8; ++lane) {
            const Word* line = lines[lane];
            const Word* pair =
                line + std::countr_zero((Vector::matches(line, ~0ULL, keys[lane]) & key_words) | last_key);
            // The key is read after the value, in case the pair has just been replaced.
            const std::uint64_t value = pair[1].load(std::memory_order_acquire) & mask;
            const auto hit =
                -static_cast<std::uint64_t>(pair[0].load(std::memory_order_relaxed) == keys[lane]);
            values[lane] = static_cast<std::uint16_t>(std::min<std::uint64_t>(value & hit, 0xffff));
        }
    }

    /// The frames, of at least the first `size`, whose value the table has in the place that its lowest bits
    /// give.
    static FrameMask listed(const PerFrame<std::uint16_t>& values, std::size_t size,
                            const std::array<std::uint16_t, 128>& table) {
        FrameMask bits = 0;
        for (std::size_t i = 0; i < size; ++i) {
            bits |= static_cast<FrameMask>(table[values[i] % table.size()] == values[i]) << i;
        }
        return bits;
    }

    /// The highest bit of each lane.
    static unsigned signs(const std::uint32_t* values) {
        unsigned bits = 0;
        for (unsigned lane = 0; lane < Vector::lanes; ++lane) {
            bits |= values[lane] >> 31 << lane;
        }
        return bits;
    }

    /// The frames that have this value.
    static FrameMask equal(const PerFrame<std::uint8_t>& values, std::uint8_t wanted) {
        constexpr std::uint64_t each_byte = 0x0101'0101'0101'0101;
        constexpr std::uint64_t low_bits = 0x7f * each_byte;
        FrameMask bits = 0;
        for (unsigned first = 0; const auto eight : std::bit_cast<std::array<std::uint64_t, 8>>(values)) {
            const std::uint64_t differing = eight ^ wanted * each_byte;
            const std::uint64_t zeros = ~(((differing & low_bits) + low_bits) | differing | low_bits);
            bits |= (zeros * 0x0002'0408'1020'4081 >> 56) << first; // Gathers the top bit of each byte.
            first += 8;
        }
        return bits;
    }

    /// Copies the pointers of the chosen frames, all among the first `size`, and returns the sum of their
    /// lengths. It may write up to eight pointers more.
    template <typename T>
    static std::uint32_t compress(FrameMask chosen, std::size_t /*size*/, const PerFrame<T*>& pointers,
                                  const PerFrame<std::uint32_t>& lengths, T** out) {
        std::uint32_t sum = 0;
        for (; chosen != 0; chosen &= chosen - 1) {
            *out++ = pointers[std::countr_zero(chosen)];
            sum += lengths[std::countr_zero(chosen)];
        }
        return sum;
    }

private:
    Portable() = default;
    friend Vector;
};

struct Scalar : Portable<Scalar> {
    /// Calls the function, with everything in it inlined and compiled for the instruction set.
    template <typename Function>
    [[gnu::flatten]] static auto run(Function function) {
        return function(Scalar());
    }
};

} // namespace meshtree::dataplane
