// The last step of a burst path: from one exit for each frame of a burst to the TX buffers.
#pragma once

#include "fdb/compiled_view.hpp"
#include "pipelines/burst.hpp"
#include "ports/tx_buffer.hpp"

namespace meshtree::dataplane {

/// Sorting makes a pass over the burst for each port, so with more of them one pass for all is quicker.
inline constexpr unsigned most_ports_to_sort = 8;

/// Sorts the whole burst into TX buffers, a port at a time. It declines unless each frame has one exit, and
/// that is not `barred`.
template <typename Probe>
bool sort_by_port(Probe /*probe*/, const Frames& /*burst*/, const PerFrame<Exit>& /*exits*/, Exit /*barred*/,
                  TxBuffer* /*tx_buffers*/) {
    return false;
}

#ifdef __x86_64__
[[gnu::target("avx512f,avx512bw,avx512vl,avx512dq")]] inline bool
sort_by_port(Avx512Probe /*probe*/, const Frames& burst, const PerFrame<Exit>& exits, Exit barred,
             TxBuffer* tx_buffers) {
    const std::uint64_t all = every_frame(burst.size);
    const __m512i bytes = _mm512_maskz_loadu_epi8(all, exits.data());
    if ((_mm512_cmpge_epu8_mask(bytes, _mm512_set1_epi8(static_cast<char>(several_exits))) |
         _mm512_mask_cmpeq_epi8_mask(all, bytes, _mm512_set1_epi8(static_cast<char>(barred)))) != 0) {
        return false;
    }
    for (std::uint64_t left = all; left != 0;) {
        const Exit exit = exits[std::countr_zero(left)];
        const std::uint64_t chosen =
            _mm512_mask_cmpeq_epi8_mask(left, bytes, _mm512_set1_epi8(static_cast<char>(exit)));
        tx_buffers[exit].pick(chosen, burst.size, burst.frames, burst.lengths);
        left &= ~chosen;
    }
    return true;
}
#endif

} // namespace meshtree::dataplane
