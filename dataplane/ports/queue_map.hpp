// Which worker has which queue, and the rings between threads. Each RX queue has its own rings to the control
// core, so that a flood of addresses or protocol frames at one port crowds out nothing from another.
//
// Ports come and go while the workers run. The control core changes a pointer, starts a new generation, and
// never waits. Each worker adopts that between two rounds, and what a generation left out is freed only once
// all of them have. RCU cannot do this job: a sleeping worker is offline to QSBR, yet still holds its ports
// and waits on their descriptors.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <deque>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "meshtree/hold.hpp"
#include "meshtree/host.hpp"
#include "ports/port.hpp"
#include "ports/queue_plan.hpp"
#include "runtime/doorbell.hpp"
#include "runtime/ring.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {

/// Frees the frames that are left in it.
class FrameRing : public Ring<rte_mbuf*> {
public:
    using Ring::Ring;
    ~FrameRing();
};

/// A receive queue, and the way from its worker to the control core.
struct RxQueue {
    PortId id;
    std::uint16_t queue;
    std::uint16_t worker;
    FrameRing protocol_frames;
    FrameRing data_frames;
    Ring<HostKey> new_hosts;
    Ring<HostChange> remote_hosts;

    bool has_punts() const {
        return !protocol_frames.empty() || !data_frames.empty() || !new_hosts.empty() ||
               !remote_hosts.empty();
    }
};

/// How one worker's frames leave by one port.
struct TxQueue {
    std::uint16_t owner = 0; ///< The worker that has the transmit queue.
    std::uint16_t queue = 0;
    std::unique_ptr<FrameRing> tx_ring{}; ///< To the owner, if that is another worker.
};

struct PortQueues {
    /// It sends the control core's frames, if the port has no path for them.
    std::uint16_t protocol_worker() const { return owners.transmit.front(); }

    Port& port;
    PortId id;
    std::uint64_t serial; ///< Tells it from an earlier port of the same number. From 1.
    QueueOwners owners;
    std::atomic<Port*> way{&port}; ///< What frames are to pass through: the port, or something before it.
    std::vector<std::unique_ptr<RxQueue>> rx_queues{};
    std::vector<TxQueue> tx_queues{}; ///< By worker.
    std::unique_ptr<FrameRing> protocol_frames{};
    std::unique_ptr<FrameRing> data_frames{};
};

class QueueMap {
public:
    using Generation = std::uint64_t;
    /// A worker that has ended holds nothing of any generation.
    static constexpr Generation every_generation = std::numeric_limits<Generation>::max();

    struct PlacedPort {
        Port& port;
        int node;
    };

    QueueMap(std::span<const PlacedPort> placed, std::span<const int> worker_nodes, std::size_t max_hosts,
             Doorbell& control);

    // For any thread but the control core's, as they are slow.
    std::unique_ptr<PortQueues> map_port(PortId id, PlacedPort placed);
    /// Waits until no worker has it.
    void unmap_port(std::unique_ptr<PortQueues> port);

    // For the control core.
    void attach(std::unique_ptr<PortQueues> port);
    std::unique_ptr<PortQueues> detach(PortId id);
    /// Has the port's frames pass through `way`, or directly again if that is null.
    void divert(PortId id, Port* way);
    void set_hold(const Hold& hold);
    bool adopted_by_all(Generation generation) const;
    /// Whether the workers have forwarded all that was in their queues at the first call with this number.
    bool caught_up(std::uint64_t request);
    /// Keeps what this generation no longer uses until the workers have adopted it.
    void retire(std::shared_ptr<void> unused) { retired_.emplace_back(generation(), std::move(unused)); }
    /// Frees one such thing, if it can.
    void reclaim();

    // For workers too.
    /// Null if the number is vacant. It stays valid for a worker until that has adopted a later generation.
    const PortQueues* find(PortId id) const { return current_[index(id)].load(std::memory_order_acquire); }
    /// The latest, which stays valid as long.
    const Hold& hold() const { return *hold_.load(std::memory_order_acquire); }
    /// One more than the highest index ever. No view that a worker has read names a port beyond it.
    std::size_t width() const { return width_.load(std::memory_order_acquire); }
    Generation generation() const { return generation_.load(std::memory_order_acquire); }
    void note_adopted(std::uint16_t worker, Generation generation) { adopted_[worker].store(generation); }
    /// Its queues hold nothing from before that generation.
    void note_caught_up(std::uint16_t worker, Generation generation) { caught_up_[worker].store(generation); }

    std::vector<RxQueue*> rx_queues; ///< Of all ports. The control core's.
    std::deque<Doorbell> worker_bells;
    Doorbell& control_bell;

private:
    void next_generation();

    unsigned host_ring_size_;
    std::mutex planning_;
    QueuePlan plan_;
    std::uint64_t serials_ = 0;
    std::array<std::unique_ptr<PortQueues>, max_ports> owned_;
    std::shared_ptr<Hold> owned_hold_ = std::make_shared<Hold>();
    std::deque<std::pair<Generation, std::shared_ptr<void>>> retired_;
    std::vector<std::atomic<Generation>> adopted_;
    std::vector<std::atomic<Generation>> caught_up_ = std::vector<std::atomic<Generation>>(adopted_.size());
    std::optional<std::uint64_t> request_;
    Generation requested_ = 0;
    alignas(cache_line) std::atomic<Generation> generation_{0};
    std::atomic<std::size_t> width_{0};
    std::atomic<const Hold*> hold_{owned_hold_.get()};
    std::array<std::atomic<const PortQueues*>, max_ports> current_{};
};

} // namespace meshtree::dataplane
