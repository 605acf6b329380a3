// A bridge's ports as far as the next bridge: Hellos to find it and to miss it, and segments to carry the
// messages. The adjacencies and the channels are MTP's.
#pragma once

#include <deque>
#include <functional>

#include "fastpath/codec.hpp"
#include "mtp/adjacency.hpp"
#include "mtp/channel.hpp"

namespace meshtree::fastpath {

/// Its `mt` is a mesh port.
using mtp::Role;

class Links final : public Post {
public:
    /// Is told as soon as a port's role has changed.
    using RoleHandler = std::function<void(PortId, Role before)>;

    struct Received {
        std::size_t standings_acknowledged = 0;
        std::vector<Message> messages;
    };

    struct Counters {
        std::uint64_t hellos_sent = 0;
        std::uint64_t hellos_received = 0;
        std::uint64_t segments_sent = 0;
        std::uint64_t segments_received = 0;
        std::uint64_t retransmissions = 0;
        std::uint64_t neighbours_lost = 0;
        std::uint64_t frames_out_of_session = 0;
        std::uint64_t frames_ignored = 0;
        std::uint64_t host_notices_dropped = 0;
        std::array<std::uint64_t, defect_count> defects{};
    };

    Links(const BridgeConfig& config, RoleHandler on_role);

    void reconfigure(Instant now, const BridgeConfig& config);
    /// Begins every session again.
    void restart(Instant now);
    void on_link(Instant now, PortId port, LinkState link);
    /// A new link waits `time_to_join`.
    Received on_frame(Instant now, PortId id, ByteView frame, Duration time_to_join);
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) {
        return ports_[index(port)].adjacency.on_frame_count(now, frames);
    }
    void set_link_type(Instant now, PortId port, LinkType type);
    /// This bridge did not run for a while, and that time is not the neighbours' silence.
    void excuse(Duration stall);
    /// Returns the ports that it has restarted because the neighbour does not keep up.
    PortSet run_timers(Instant now);

    /// Ports that are not mesh ports are left out. A standing goes in a segment of its own.
    void post(PortSet ports, const Message& message) override;
    /// One at a time. Each replaces the last, and a queue of them would swamp a slow neighbour while RSTP
    /// counts.
    bool has_room_for_standing(PortId port) const { return ports_[index(port)].channels.front().idle(); }
    void transmit(Instant now, Effects& effects);

    Instant deadline() const;
    /// Beacons may be under way.
    bool settled() const;

    PortSet all() const { return PortSet::first(ports_.size()); }
    PortSet mesh() const { return mesh_; }
    PortSet joining() const { return joining_; }
    const mtp::Adjacency& adjacency(PortId port) const { return ports_[index(port)].adjacency; }
    const Counters& counters() const { return counters_; }

private:
    struct Port {
        mtp::Adjacency adjacency;
        Role role = Role::down; // As last told.
        std::array<mtp::Channel, numbered_streams> channels{};
        std::array<std::deque<Bytes>, numbered_streams + 1> waiting{}; // By stream, in segments.
    };

    void follow(PortId id);
    void transmit(Instant now, PortId id, Stream stream, Effects& effects);

    std::vector<Port> ports_;
    RoleHandler on_role_;
    PortSet mesh_;
    PortSet joining_;
    PortSet posted_; // Messages may be waiting there.
    Counters counters_;
};

} // namespace meshtree::fastpath
