// The rings between threads. Each receive queue has its own to the control core, so that a flood of
// addresses or protocol frames at one port crowds out nothing from another.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "meshtree/host.hpp"
#include "ports/port.hpp"
#include "runtime/doorbell.hpp"
#include "runtime/ring.hpp"
#include "sizes.hpp"

namespace meshtree::dataplane {

/// Frees the frames that are left in it.
class FrameRing : public Ring<rte_mbuf*> {
public:
    using Ring::Ring;
    ~FrameRing();
};

/// A receive queue, and the way from its worker to the control core.
struct Inlet {
    Port& port;
    PortId id;
    std::uint16_t queue;
    std::uint16_t worker;
    FrameRing protocol_frames;
    FrameRing data_frames;
    Ring<HostKey> new_hosts;
    Ring<HostChange> remote_hosts;

    bool has_news() const {
        return !protocol_frames.empty() || !data_frames.empty() || !new_hosts.empty() ||
               !remote_hosts.empty();
    }
};

/// How one worker's frames leave by one port.
struct Outlet {
    std::uint16_t owner = 0; ///< The worker that has the transmit queue.
    std::uint16_t queue = 0;
    std::unique_ptr<FrameRing> handover{}; ///< To the owner, if that is another worker.
};

struct PortWiring {
    Port& port;
    std::vector<Outlet> outlets; ///< By worker.
    std::uint16_t protocol_worker =
        0; ///< It sends the control core's frames, if the port has no path for them.
    std::unique_ptr<FrameRing> protocol_frames{};
    std::unique_ptr<FrameRing> data_frames{};
};

struct Wiring {
    struct PlacedPort {
        Port& port;
        int node;
    };

    Wiring(std::span<const PlacedPort> placed, std::span<const int> worker_nodes, std::size_t max_hosts,
           Doorbell& control);

    std::vector<std::unique_ptr<Inlet>> inlets;
    std::vector<PortWiring> ports;
    std::deque<Doorbell> worker_bells;
    Doorbell& control_bell;
};

} // namespace meshtree::dataplane
