// Makes headers cold, as those are that a NIC has written. A frame that has been written waits here behind so
// many others that it has left the core's own caches before it is received.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

struct rte_mbuf;
struct rte_mempool;

namespace meshtree::bench {

class DelayLine {
public:
    DelayLine() = default;
    /// For one of `sharers` queues of a core. It has a pool of its own, whose buffers are as large as those
    /// of `like`, and which lasts as long as the process.
    DelayLine(rte_mempool* like, unsigned sharers);

    /// Null until it has been made.
    rte_mempool* pool() const { return pool_; }

    /// Takes the frames, and leaves the oldest that it has in their place. Returns how many, which is none
    /// while it fills.
    std::size_t exchange(std::span<rte_mbuf*> frames) {
        if (frames_.size() < length_) {
            frames_.insert(frames_.end(), frames.begin(), frames.end());
            return 0;
        }
        for (rte_mbuf*& frame : frames) {
            std::swap(frame, frames_[oldest_]);
            oldest_ = oldest_ + 1 < frames_.size() ? oldest_ + 1 : 0;
        }
        return frames.size();
    }

private:
    rte_mempool* pool_ = nullptr;
    std::vector<rte_mbuf*> frames_;
    std::size_t length_ = 0;
    std::size_t oldest_ = 0;
};

} // namespace meshtree::bench
