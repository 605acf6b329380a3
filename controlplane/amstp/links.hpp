// What is at the far end of each port, and the BPDUs that pass between ABridges.
//
// A port is a core port while it and one other ABridge's port hear each other's Hellos, and an access port if
// it has heard none. On a core link AM-records travel once, in order, and only when they change.
#pragma once

#include "amstp/codec.hpp"
#include "amstp/forest.hpp"
#include "link/adjacencies.hpp"
#include "link/channel.hpp"

namespace meshtree::amstp {

class Links : public link::Adjacencies {
public:
    /// `forest` outlives this.
    Links(const BridgeConfig& config, Forest& forest);

    void reconfigure(Instant now, const BridgeConfig& config);
    void on_link(Instant now, PortId port, LinkState link);
    /// Returns false if the frame is no AMSTP BPDU. A new link waits `time_to_join`.
    bool on_frame(Instant now, PortId port, ByteView frame, Duration time_to_join);
    void set_link_type(Instant now, PortId port, LinkType type);
    void restart_migration(PortSet ports) { stp_only_ = stp_only_ - ports; }

    /// The sessions of `unresponsive` ports begin again.
    void run_timers(Instant now, PortSet unresponsive);
    /// Appends BPDUs and notices, and returns when to call again.
    Instant transmit(Instant now, Effects& effects);
    bool settled() const;

    // In describe.cpp.
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_counters() const;

private:
    void follow(PortId id);
    void receive(Instant now, PortId id, const Segment& segment);
    void send_segments(Instant now, PortId id, Effects& effects);
    Sender sender(PortId id) const;

    Forest& forest_;
    BridgeId self_;
    stp::Times times_;
    bool nrstp_;
    bool force_stp_;
    std::vector<link::Channel> channels_; // By port.
    PortSet stp_only_;                    // An STP bridge is there, and is sent nothing that it cannot read.
    std::vector<Notice> notices_;
    std::uint64_t unknown_version_ = 0;
    std::uint64_t malformed_ = 0;
};

} // namespace meshtree::amstp
