// The frames that one worker has ready for one port.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "fdb/lookups.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

/// While it holds less than a burst, it has room for one more.
class alignas(cache_line) TxBuffer {
public:
    void add(rte_mbuf* frame, std::uint32_t bytes) {
        const std::uint64_t fill = fill_;
        frames_[static_cast<std::uint32_t>(fill)] = frame;
        fill_ = fill + (std::uint64_t{bytes} << 32 | 1);
    }

#ifdef __x86_64__
    /// Adds the frames of a burst that have a bit in `chosen`, eight at a time.
    [[gnu::target("avx512f,avx512vl,avx512dq")]] void pick(std::uint64_t chosen, std::size_t size,
                                                           const PerFrame<rte_mbuf*>& frames,
                                                           const PerFrame<std::uint32_t>& lengths) {
        std::uint64_t count = this->frames().size();
        __v8su bytes{};
        for (std::size_t i = 0; i < size; i += probe_group) {
            const auto picked = static_cast<__mmask8>(chosen >> i);
            const __m512i group = *reinterpret_cast<const __m512i*>(&frames[i]);
            *reinterpret_cast<__m512i_u*>(&frames_[count]) = _mm512_maskz_compress_epi64(picked, group);
            bytes += reinterpret_cast<__v8su>(_mm256_maskz_load_epi32(picked, &lengths[i]));
            count += std::popcount(unsigned{picked});
        }
        std::uint32_t total = this->bytes();
        for (std::size_t lane = 0; lane < probe_group; ++lane) {
            total += bytes[lane];
        }
        fill_ = std::uint64_t{total} << 32 | count;
    }
#endif

    std::span<rte_mbuf*> frames() { return {frames_.data(), static_cast<std::uint32_t>(fill_)}; }
    std::uint32_t bytes() const { return fill_ >> 32; }
    void clear() { fill_ = 0; }

private:
    std::uint64_t fill_ = 0; ///< Bytes and frames in one word, so that one addition counts both.
    std::array<rte_mbuf*, 2 * burst_size - 1> frames_{};
};

} // namespace meshtree::dataplane
