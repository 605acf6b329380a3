// The frames that one worker has ready for one port.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "runtime/per_frame.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

/// While it holds less than a burst, it has room for one more.
class alignas(cache_line) TxBuffer {
public:
    void add(rte_mbuf* frame, std::uint32_t bytes) {
        *end_++ = frame;
        bytes_ += bytes;
    }

    void add(std::span<rte_mbuf* const> frames, std::uint32_t bytes) {
        end_ = std::ranges::copy(frames, end_).out;
        bytes_ += bytes;
    }

    /// The chosen frames of a burst.
    template <typename Vector>
    void add(Vector /*vector*/, FrameMask chosen, std::size_t size, const PerFrame<rte_mbuf*>& frames,
             const PerFrame<std::uint32_t>& lengths) {
        bytes_ += Vector::compress(chosen, size, frames, lengths,
                                   std::exchange(end_, end_ + std::popcount(chosen)));
    }

    std::span<rte_mbuf*> frames() { return {room_->data(), end_}; }
    std::uint32_t bytes() const { return bytes_; }
    void clear() {
        end_ = room_->data();
        bytes_ = 0;
    }

private:
    /// With what compress() may write beyond. It is kept apart, so that a buffer is found by one shift.
    struct alignas(cache_line) Room : std::array<rte_mbuf*, 2 * burst_size + 8> {};

    std::unique_ptr<Room> room_ = std::make_unique<Room>();
    rte_mbuf** end_ = room_->data();
    std::uint32_t bytes_ = 0;
};

} // namespace meshtree::dataplane
