// A bridge's ports as far as the next bridge: Hellos to find it and to miss it, and segments to carry the
// messages.
#pragma once

#include <deque>
#include <functional>

#include "fastpath/codec.hpp"
#include "link/adjacencies.hpp"
#include "link/channel.hpp"

namespace meshtree::fastpath {

using link::Role;

class Links final : public link::Adjacencies, public TxQueue {
public:
    /// Is told as soon as a port's role has changed.
    using RoleHandler = std::function<void(PortId, Role before)>;

    struct Received {
        std::size_t positions_acknowledged = 0;
        std::vector<Message> messages;
    };

    Links(const BridgeConfig& config, RoleHandler on_role);

    void reconfigure(Instant now, const BridgeConfig& config);
    /// Begins every session again.
    void restart(Instant now);
    void on_link(Instant now, PortId port, LinkState link);
    /// A new link waits `time_to_join`.
    Received on_frame(Instant now, PortId id, ByteView frame, Duration time_to_join);
    void set_link_type(Instant now, PortId port, LinkType type);
    /// Returns the ports that it has restarted because the neighbour does not keep up.
    PortSet run_timers(Instant now);

    /// Ports that are not mesh ports are left out. A position goes in a segment of its own.
    void enqueue(PortSet ports, const Message& message) override;
    /// One at a time. Each replaces the last, and a queue of them would swamp a slow neighbour while RSTP
    /// counts.
    bool has_room_for_position(PortId port) const { return ports_[index(port)].channels.front().idle(); }
    void transmit(Instant now, Effects& effects);

    Instant deadline() const;
    /// Beacons may be under way.
    bool settled() const;

    PortSet mesh() const { return roles().mesh; }
    std::uint64_t defects(Defect defect) const { return defects_.at(static_cast<std::size_t>(defect)); }
    std::uint64_t host_notices_dropped() const { return host_notices_dropped_; }

private:
    struct Port {
        std::array<link::Channel, numbered_streams> channels{};
        std::array<std::deque<Bytes>, numbered_streams + 1> waiting{}; // By stream, in segments.
    };

    void follow(PortId id);
    void transmit(Instant now, PortId id, Stream stream, Effects& effects);

    std::vector<Port> ports_;
    RoleHandler on_role_;
    PortSet queued_; // Messages may be waiting there.
    std::array<std::uint64_t, defect_count> defects_{};
    std::uint64_t host_notices_dropped_ = 0;
};

} // namespace meshtree::fastpath
