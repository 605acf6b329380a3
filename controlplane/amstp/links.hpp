// What is at the far end of each port, and the BPDUs that pass between ABridges.
//
// A port is a core port while it and one other ABridge's port hear each other's Hellos, and an access port if
// it has heard none. On a core link AM-records travel once, in order, and only when they change. The rules of
// both are MTP's, in other bytes.
#pragma once

#include "amstp/codec.hpp"
#include "amstp/forest.hpp"
#include "mtp/adjacency.hpp"
#include "mtp/channel.hpp"

namespace meshtree::amstp {

class Links {
public:
    /// `forest` outlives this.
    Links(const BridgeConfig& config, Forest& forest);

    void reconfigure(Instant now, const BridgeConfig& config);
    void on_link(Instant now, PortId port, LinkState link);
    /// Returns false if the frame is no AMSTP BPDU. A new link waits `time_to_join`.
    bool on_frame(Instant now, PortId port, ByteView frame, Duration time_to_join);
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) {
        return ports_[index(port)].adjacency.on_frame_count(now, frames);
    }
    void set_link_type(Instant now, PortId port, LinkType type);
    void restart_migration(PortSet ports) { stp_only_ = stp_only_ - ports; }
    /// This bridge did not run for so long.
    void excuse(Duration stall);

    /// The sessions of `unresponsive` ports begin again.
    void run_timers(Instant now, PortSet unresponsive);
    /// Appends BPDUs and notices, and returns when to call again.
    Instant transmit(Instant now, Effects& effects);
    bool settled() const;

    PortSet core() const { return core_; }
    PortSet access() const { return access_; }
    PortSet listening() const { return listening_; }
    PortSet joining() const { return joining_; }
    PortSet all() const { return PortSet::first(ports_.size()); }
    const mtp::Adjacency& adjacency(PortId port) const { return ports_[index(port)].adjacency; }

    // In describe.cpp.
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_counters() const;

private:
    struct Port {
        mtp::Adjacency adjacency;
        mtp::Channel channel;
        mtp::Role role = mtp::Role::down; // As the rest of the bridge knows it.
    };

    struct Counters {
        std::uint64_t hellos_sent = 0;
        std::uint64_t hellos_received = 0;
        std::uint64_t segments_sent = 0;
        std::uint64_t segments_received = 0;
        std::uint64_t retransmissions = 0;
        std::uint64_t neighbours_lost = 0;
        std::uint64_t unknown_version = 0;
        std::uint64_t malformed = 0;
        std::uint64_t out_of_session = 0;
        std::uint64_t ignored = 0;
    };

    void follow(PortId id);
    void on_segment(Instant now, PortId id, const Segment& segment);
    void send_segments(Instant now, PortId id, Effects& effects);
    Sender sender(PortId id) const;
    void log_role(PortId id, mtp::Role before); // In describe.cpp.

    Forest& forest_;
    BridgeId self_;
    rstp::Times times_;
    bool nrstp_;
    bool force_stp_;
    std::vector<Port> ports_;
    PortSet core_;
    PortSet access_;
    PortSet listening_;
    PortSet joining_;
    PortSet stp_only_; // An STP bridge is there, and is sent nothing that it cannot read.
    std::vector<Notice> notices_;
    Counters counters_;
};

} // namespace meshtree::amstp
