// One worker's way out. Frames gather in an outbox for each port and leave in bursts, behind any protocol
// frames. What a full queue refuses is dropped: waiting for one port would hold up all the others.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ports/live_ports.hpp"
#include "runtime/ticks.hpp"
#include "worker/outbox.hpp"
#include "worker/published_view.hpp"
#include "worker/tally.hpp"
#include "worker/wiring.hpp"

namespace meshtree::dataplane {

class Egress {
public:
    Egress(Wiring& wiring, std::uint16_t worker, Tally& tally, const LivePorts& live,
           const PublishedView::Reader& view);

    Outbox* outboxes() { return outboxes_.data(); }
    /// What is put straight into an outbox must be no longer.
    std::uint32_t largest_frame_for_all() const;
    /// Shares one frame among the ports by its reference count.
    void send(rte_mbuf* frame, PortSet ports);

    /// After each burst. Sends the outboxes that are full enough, which leaves room for another in each.
    void make_room();
    /// Sends everything, and what other threads have handed over. Returns whether there was any of that.
    bool flush();

    /// Whether protocol frames are waiting for room in a transmit queue.
    bool blocked() const { return !blocked_.empty(); }

    /// Frames that a port refused as it lost its link, a burst at most. There may be another way for them.
    struct Stranded {
        PortId port{};
        std::vector<rte_mbuf*> frames;
    };
    /// Whoever takes the frames clears the list.
    Stranded& stranded() { return stranded_; }

private:
    /// Protocol frames that a full queue has refused. They are tried again before any data.
    struct Backlog {
        Backlog() { frames.reserve(burst_size); }
        Backlog(Backlog&&) = default;
        ~Backlog();

        std::vector<rte_mbuf*> frames;
        Ticks since = 0;
    };

    struct Lane {
        Port& port;
        const Outlet& outlet;
        Doorbell& owner_bell;
        std::uint32_t largest_frame;
        FrameRing* protocol_frames = nullptr;
        std::vector<FrameRing*> handovers{}; ///< From the threads that share this worker's queue.
        Backlog backlog{};
    };

    void empty_outboxes(std::size_t least_frames);
    void empty_outbox(PortId port);
    bool serve_others();
    bool send_protocol_frames(PortId port);
    bool send_handed_frames(PortId port);
    void transmit_data(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    std::span<rte_mbuf*> transmit(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    void drop(PortId port, Drop reason, std::span<rte_mbuf*> frames);

    std::vector<Outbox> outboxes_;
    std::vector<Lane> lanes_;
    Doorbell& bell_;
    PortSet to_serve_; ///< Other threads may have left frames for these.
    PortSet blocked_;
    const LivePorts& live_;
    const PublishedView::Reader& view_;
    Stranded stranded_;
    Tally& tally_;
    Ticks patience_;
};

} // namespace meshtree::dataplane
