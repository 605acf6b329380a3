// The last steps of a burst path: from one exit for each frame to the TX buffers.
#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "pipelines/frames.hpp"
#include "ports/tx_buffer.hpp"

namespace meshtree::dataplane {

/// For whole steps of frames.
template <typename Value, typename Index>
void gather(const Value* __restrict table, const PerFrame<Index>& places, std::size_t size,
            PerFrame<Value>& __restrict values) {
    constexpr std::size_t unrolled = 8;
    for (std::size_t first = 0; first < size; first += unrolled) {
        for (std::size_t i = first; i < first + unrolled; ++i) {
            values[i] = table[places[i]];
            asm volatile(""); // Or GCC uses the gather instruction, which is slower than eight loads.
        }
    }
}

/// For the moment between a port's failure and the next view.
inline void avoid(PortSet down, std::size_t size, PerFrame<Exit>& exits) {
    if (!down.empty()) [[unlikely]] {
        const auto in_doubt = [&](Exit exit) {
            return exit >= several_exits || down.contains(port_at(exit));
        };
        std::ranges::replace_if(std::span{exits}.first(size), in_doubt, no_exit);
    }
}

/// Keeps the frames in order. For one with no exit it calls `other(frame)`, which takes that frame and
/// perhaps some after it, and returns how many. `ports` is how many exits there can be.
template <typename Vector, typename Other>
void enqueue(Vector vector, const Frames& burst, unsigned ports, TxBuffer* tx_buffers, Other other) {
    const std::size_t size = burst.size;
    const FrameMask all = every_frame(size);
    if ((Vector::equal(burst.exits, no_exit) & all) != 0) {
        for (std::size_t i = 0; i < size;) {
            if (const Exit exit = burst.exits[i]; exit != no_exit) {
                tx_buffers[exit].add(burst.frames[i], burst.lengths[i]);
                ++i;
            } else {
                i += other(i);
            }
        }
    } else if (ports <= Vector::most_compressions) {
        for (FrameMask left = all; left != 0;) {
            const Exit exit = burst.exits[std::countr_zero(left)];
            const FrameMask chosen = Vector::equal(burst.exits, exit) & left;
            tx_buffers[exit].add(vector, chosen, size, burst.frames, burst.lengths);
            left &= ~chosen;
        }
    } else {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < size; ++i) {
            tx_buffers[burst.exits[i]].add(burst.frames[i], burst.lengths[i]);
        }
    }
}

} // namespace meshtree::dataplane
