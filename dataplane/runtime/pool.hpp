// A pool of mbufs.
//
// Without hugepages, DPDK keeps each mbuf within one small page, so all of them start at one offset and share
// a few cache sets, which makes forwarding three times slower. Where no device reads the buffers by DMA, the
// pool is therefore packed into transparent hugepages of our own.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <optional>
#include <span>

#include "runtime/pages.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace meshtree::dataplane {

/// Of all pools. Workers do not stop for it, so under load it is a little off.
struct BufferCounts {
    std::uint64_t total = 0;
    std::uint64_t free = 0;
};

class Pool {
public:
    /// Each core keeps up to one and a half times `cache` mbufs to itself. Throws if memory is short.
    /// A frame of `frame_size` fits one buffer, so that a device need neither scatter nor gather it.
    Pool(unsigned mbufs, unsigned cache, int node, bool for_dma, std::uint32_t frame_size = 0,
         unsigned room_to_grow = 0);

    /// How many buffers of the usual size a frame takes.
    static unsigned buffers_for(std::uint32_t frame_size);
    static bool fits_one_buffer(std::uint32_t frame_size) { return buffers_for(frame_size) == 1; }

    rte_mempool* get() const { return pool_.get(); }

    BufferCounts counts() const;
    /// While other threads use it. It never shrinks. Throws if memory or its room to grow is short.
    void grow_to(unsigned mbufs);

    /// An mbuf that holds the bytes, or a chain if they need one. Null if too few are free.
    rte_mbuf* make_frame(std::span<const std::uint8_t> bytes) const;

private:
    struct Free {
        void operator()(rte_mempool* pool) const;
    };

    void make_ring();

    int node_;
    bool for_dma_;
    std::uint32_t frame_size_;
    unsigned most_;
    std::atomic<unsigned> size_;
    std::list<Pool> annexes_; ///< They own the memory of the mbufs that were added.
    std::optional<Pages> pages_;
    std::unique_ptr<rte_mempool, Free> pool_;
};

/// A frame of that size whose bytes are yet to be written. Null if too few buffers are free.
rte_mbuf* make_chain(rte_mempool* pool, std::uint32_t size);
/// Adds buffers to the chain as they are needed. False if there are no more.
bool append(rte_mbuf* head, std::span<const std::uint8_t> bytes);

} // namespace meshtree::dataplane
