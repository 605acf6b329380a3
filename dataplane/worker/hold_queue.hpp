// Where one worker keeps hosts' frames during a hold, in the order in which they came. They are copied, so
// the pools need no reserve for them, and the queue takes memory only once it is used. When it fills, the
// oldest frames go on early: it delays, and never drops.
#pragma once

#include <span>

#include "meshtree/hold.hpp"
#include "ports/queue_map.hpp"
#include "ports/stats.hpp"
#include "runtime/pages.hpp"
#include "worker/pipeline.hpp"

struct rte_mempool;

namespace meshtree::dataplane {

class HoldQueue {
public:
    /// Frames that came by one RX queue.
    struct Batch {
        RxQueue* rxq = nullptr; ///< Null if none is due.
        std::size_t size = 0;
    };

    HoldQueue(const QueueMap& queue_map, const Pipeline& pipeline, Stats& stats,
              std::size_t bytes = hold_queue_bytes);

    /// Opens the queue, if the hold is a new one.
    void keep(const Hold& hold);
    /// While it is not, nothing else need be called.
    bool open() const { return open_; }
    bool empty() const { return front_ == back_; }
    /// The next burst might not fit, so leave() lets frames go before their time.
    bool crowded() const { return back_ - front_ > pages_.size() / 8 * 7; }

    /// Takes those of a burst that must wait. Returns how many are left, at the front and in order.
    std::size_t enter(Instant now, const RxQueue& rxq, std::span<rte_mbuf*> frames, const CompiledView& view);
    /// Puts the next frames that are due into `room`. Closes once the hold is over and all have left.
    Batch leave(Instant now, std::span<rte_mbuf*> room);

private:
    /// It stands before each frame's bytes.
    struct Metadata {
        Instant came;
        rte_mempool* pool = nullptr;
        std::uint64_t port_serial = 0;
        std::uint32_t size = 0;
        std::uint16_t segment_size = 0;
        std::uint16_t queue = 0;
        PortId port{};
    };

    bool must_wait(const rte_mbuf* frame, PortId port, const CompiledView& view) const;
    RxQueue* rxq_of(const Metadata& metadata) const;
    Metadata front_metadata() const;
    rte_mbuf* front_frame(const Metadata& metadata) const;
    void push(const void* bytes, std::size_t size);
    /// Two, as the queue is a ring.
    std::array<std::span<std::uint8_t>, 2> pieces(std::size_t position, std::size_t size) const;

    bool open_ = false;
    const QueueMap& queue_map_;
    const Pipeline& pipeline_;
    Stats& stats_;
    Pages pages_;
    Hold hold_;
    std::size_t front_ = 0; // These only rise, until the queue is empty.
    std::size_t back_ = 0;
};

} // namespace meshtree::dataplane
