// Where one worker keeps hosts' frames during a lull, in the order in which they came. They are copied, so
// the pools need no reserve for them, and the room takes memory only once it is used. When it fills, the
// oldest frames go on early: it delays, and never drops.
#pragma once

#include <span>

#include "meshtree/lull.hpp"
#include "ports/queue_map.hpp"
#include "ports/stats.hpp"
#include "runtime/pages.hpp"
#include "worker/pipeline.hpp"

struct rte_mempool;

namespace meshtree::dataplane {

class WaitingRoom {
public:
    /// Frames that came by one inlet.
    struct Party {
        Inlet* inlet = nullptr; ///< Null if none is due.
        std::size_t size = 0;
    };

    WaitingRoom(const Wiring& wiring, const Pipeline& pipeline, Tally& tally,
                std::size_t bytes = waiting_room_bytes);

    /// Opens the room, if the lull is a new one.
    void keep(const Lull& lull);
    /// While it is not, nothing else need be called.
    bool open() const { return open_; }
    bool empty() const { return front_ == back_; }
    /// The next burst might not fit, so leave() lets frames go before their time.
    bool crowded() const { return back_ - front_ > pages_.size() / 8 * 7; }

    /// Takes those of a burst that must wait. Returns how many are left, at the front and in order.
    std::size_t enter(Instant now, const Inlet& inlet, std::span<rte_mbuf*> frames, const CompiledView& view);
    /// Puts the next frames that are due into `room`. Closes once the lull is over and all have left.
    Party leave(Instant now, std::span<rte_mbuf*> room);

private:
    /// It stands before each frame's bytes.
    struct Ticket {
        Instant came;
        rte_mempool* pool = nullptr;
        std::uint64_t port_serial = 0;
        std::uint32_t size = 0;
        std::uint16_t queue = 0;
        PortId port{};
    };

    bool must_wait(const rte_mbuf* frame, PortId port, const CompiledView& view) const;
    Inlet* inlet_of(const Ticket& ticket) const;
    Ticket front_ticket() const;
    rte_mbuf* front_frame(const Ticket& ticket) const;
    void push(const void* bytes, std::size_t size);
    /// Two, as the room is a ring.
    std::array<std::span<std::uint8_t>, 2> pieces(std::size_t position, std::size_t size) const;

    bool open_ = false;
    const Wiring& wiring_;
    const Pipeline& pipeline_;
    Tally& tally_;
    Pages pages_;
    Lull lull_;
    std::size_t front_ = 0; // These only rise, until the room is empty.
    std::size_t back_ = 0;
};

} // namespace meshtree::dataplane
