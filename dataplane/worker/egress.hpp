// One worker's way out. Frames gather in a TX buffer for each port and leave in bursts, behind any protocol
// frames. What a full queue refuses is dropped: waiting for one port would hold up all the others.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fdb/compiled_view.hpp"
#include "ports/live_ports.hpp"
#include "ports/offload/super_frame.hpp"
#include "ports/queue_map.hpp"
#include "ports/stats.hpp"
#include "ports/tx_buffer.hpp"
#include "ports/vacant_port.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {

class Egress {
public:
    Egress(QueueMap& queue_map, std::uint16_t worker, Stats& stats, const LivePorts& live);

    /// Takes the ports as the queue map has them now. The TX buffers must be empty.
    void remap();

    /// One for every number, in use or not.
    TxBuffer* tx_buffers() { return tx_buffers_.data(); }
    /// What is put straight into a TX buffer must be no longer. It changes with remap().
    std::uint32_t largest_frame_for_all() const { return largest_frame_for_all_; }
    /// Shares one frame among the ports by its reference count, and one copy among those that untag it.
    void send(rte_mbuf* frame, PortSet ports, const CompiledView& view) {
        (ports & view.vlan_ports).empty() ? share(frame, ports) : filter_and_share(frame, ports, view);
    }
    /// The same for frames that all the ports take as they are. There is at least one port, and no mark.
    void send(std::span<rte_mbuf* const> frames, PortSet ports);

    /// After each burst. Sends the TX buffers that are full enough, which leaves room for another in each.
    void make_room(const CompiledView& view);
    /// Sends everything, and what other threads have handed over. Returns whether there was any of that.
    bool flush(const CompiledView& view);

    /// Whether protocol frames are waiting for room in a transmit queue.
    bool blocked() const { return !blocked_.empty(); }

    /// Frames that a port refused as it lost its link, a burst at most. There may be another way for them.
    struct Unsent {
        PortId port{};
        std::vector<rte_mbuf*> frames;
    };
    /// Whoever takes the frames clears the list.
    Unsent& unsent() { return unsent_; }

private:
    /// Protocol frames that a full queue has refused. They are tried again before any data.
    struct Backlog {
        Backlog() { frames.reserve(burst_size); }
        Backlog(const Backlog&) = delete;
        ~Backlog();

        std::vector<rte_mbuf*> frames;
        Ticks since = 0;
    };

    struct TxPort {
        Port* port = &VacantPort::instance();
        const Port* itself = port; ///< Even while a capture stands before it.
        std::uint16_t queue = 0;
        std::uint32_t largest_frame = std::numeric_limits<std::uint32_t>::max();
        FrameRing* to_owner = nullptr; ///< If another worker has the queue.
        Doorbell* owner_bell = nullptr;
        std::uint64_t serial = 0;
        FrameRing* protocol_frames = nullptr;
        std::vector<FrameRing*> tx_rings{}; ///< From the threads that share this worker's queue.
        Backlog backlog{};
    };

    void attach(TxPort& tx_port, const PortQueues& port);
    void filter_and_share(rte_mbuf* frame, PortSet ports, const CompiledView& view);
    void share(rte_mbuf* frame, PortSet ports);
    void flush_buffers(const CompiledView& view, std::size_t least_frames);
    void flush_buffer(const CompiledView& view, PortId port);
    void hand_over(PortId port, TxBuffer& buffer);
    void hand_over_in_segments(PortId port, TxBuffer& buffer);
    void segment(PortId port, rte_mbuf* super_frame);
    bool serve_others();
    bool send_protocol_frames(PortId port);
    bool drain_tx_rings(PortId port);
    void transmit_data(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    std::span<rte_mbuf*> transmit(PortId port, std::span<rte_mbuf*> frames, std::uint64_t bytes);
    void drop(PortId port, DropReason reason, std::span<rte_mbuf*> frames);

    QueueMap& queue_map_;
    std::uint16_t worker_;
    std::vector<TxBuffer> tx_buffers_;
    std::vector<TxPort> tx_ports_;
    std::uint32_t largest_frame_for_all_ = 0;
    Doorbell& bell_;
    PortSet to_serve_; ///< Other threads may have left frames for these.
    PortSet blocked_;
    PortSet marked_;            ///< Their TX buffers may hold frames with the mark of a flood.
    bool super_frames_ = false; ///< Some port receives them.
    SuperFrameSegmenter segmenter_;
    TxBuffer segments_;
    const LivePorts& live_;
    Unsent unsent_;
    Stats& stats_;
    Ticks patience_;
};

} // namespace meshtree::dataplane
