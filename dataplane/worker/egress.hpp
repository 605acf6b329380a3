// One worker's way out. Frames gather in an outbox for each port and leave in bursts, behind any protocol
// frames. What a full queue refuses is dropped: waiting for one port would hold up all the others.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fdb/published_view.hpp"
#include "ports/live_ports.hpp"
#include "ports/queue_map.hpp"
#include "ports/stats.hpp"
#include "ports/tx_buffer.hpp"
#include "ports/vacant_port.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {

class Egress {
public:
    Egress(Wiring& wiring, std::uint16_t worker, Tally& tally, const LivePorts& live,
           const PublishedView::Reader& view);

    /// Takes the ports as the wiring has them now. The outboxes must be empty.
    void rewire();

    /// One for every number, in use or not.
    Outbox* outboxes() { return outboxes_.data(); }
    /// What is put straight into an outbox must be no longer. It changes with rewire().
    std::uint32_t largest_frame_for_all() const { return largest_frame_for_all_; }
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
        Backlog(const Backlog&) = delete;
        ~Backlog();

        std::vector<rte_mbuf*> frames;
        Ticks since = 0;
    };

    struct Lane {
        Port* port = &VacantPort::instance();
        std::uint16_t queue = 0;
        std::uint32_t largest_frame = std::numeric_limits<std::uint32_t>::max();
        FrameRing* to_owner = nullptr; ///< If another worker has the queue.
        Doorbell* owner_bell = nullptr;
        std::uint64_t serial = 0;
        FrameRing* protocol_frames = nullptr;
        std::vector<FrameRing*> handovers{}; ///< From the threads that share this worker's queue.
        Backlog backlog{};
    };

    void lay(Lane& lane, const PortWiring& port);
    void empty_outboxes(std::size_t least_frames);
    void empty_outbox(PortId port);
    bool serve_others();
    bool send_protocol_frames(PortId port);
    bool send_handed_frames(PortId port);
    void transmit_data(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    std::span<rte_mbuf*> transmit(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    void drop(PortId port, Drop reason, std::span<rte_mbuf*> frames);

    Wiring& wiring_;
    std::uint16_t worker_;
    std::vector<Outbox> outboxes_;
    std::vector<Lane> lanes_;
    std::uint32_t largest_frame_for_all_ = 0;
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
