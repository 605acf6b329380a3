// One MTP switch: the ports, the tree, the directory, the routes, the VSAT and the edge, joined into a
// Protocol. docs/mtp.md explains how they work together.
#pragma once

#include "catalogue.hpp"
#include "edge/edge.hpp"
#include "meshtree/protocol.hpp"
#include "mtp/adjacency.hpp"
#include "mtp/hold_down.hpp"
#include "mtp/routing.hpp"
#include "mtp/tree.hpp"
#include "mtp/vsat.hpp"

namespace meshtree::mtp {

class Bridge : public Protocol, public Catalogue {
public:
    explicit Bridge(const BridgeConfig& config);
    Bridge(const Bridge&) = delete;
    Bridge& operator=(const Bridge&) = delete;

    void on_link(Instant now, PortId port, LinkState link) override;
    void on_frame(Instant now, PortId port, ByteView frame) override;
    Instant frame_count_due(PortId port) const override;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) override;
    void on_host_seen(Instant now, HostKey host, PortId port) override;
    void on_host_idle(Instant now, HostKey host) override;
    void on_command(Instant now, const Command& command) override;
    void reconfigure(Instant now, const BridgeConfig& config) override;
    Instant advance(Instant now, Effects& effects) override;

    const ForwardingView& view() const override { return view_; }
    bool settled() const override;
    PortSet dependants() const override;
    nlohmann::json summary() const override;
    nlohmann::json describe() const override;
    std::optional<std::size_t> list(std::string_view subject, std::size_t cursor,
                                    nlohmann::json& rows) const override;

    const Tree& tree() const { return tree_; }
    /// The location that this switch has for another's hosts.
    Location location_of(Mac other) const;

private:
    struct Port {
        Adjacency adjacency;
        Role role = Role::down; // The role that the rest of the switch has been told of.
        std::array<Channel, stream_count> channels;

        Channel& channel(Stream stream) { return channels[static_cast<std::size_t>(stream)]; }
    };

    struct Counters {
        std::uint64_t hellos_sent = 0;
        std::uint64_t hellos_received = 0;
        std::uint64_t segments_sent = 0;
        std::uint64_t segments_received = 0;
        std::uint64_t retransmissions = 0;
        std::uint64_t neighbours_lost = 0;
        std::uint64_t topology_changes = 0;
        std::uint64_t switches_refused = 0;
        std::uint64_t records_outbid = 0;
        std::uint64_t frames_out_of_session = 0;
        std::uint64_t frames_ignored = 0;
        std::array<std::uint64_t, 5> defects{}; // By Defect.
    };

    // Input, in bridge.cpp.
    void wake(Instant now);
    void follow_adjacency(Instant now, PortId id);
    void follow_terms(Instant now, PortId id);
    void open_session(PortId id);
    void close_session(Instant now, PortId id);
    void on_segment(Instant now, PortId id, const Segment& segment);
    void on_message(Instant now, PortId port, const Message& message);

    // Output, in bridge_advance.cpp.
    void run_port_timers(Instant now);
    void update(Instant now, Effects& effects);
    void restart_stuck_sessions(Instant now);
    void update_tree(Instant now);
    Bytes own_record() const;
    void update_record(Instant now);
    void follow_directory(Instant now);
    void update_edge(Instant now, Effects& effects);
    void send_hellos(Instant now, Effects& effects);
    void send_segments(Instant now, PortId port, Stream stream, Effects& effects);
    void warn_of_full_table(Instant now);
    Instant next_update(Instant now) const;

    // Words, in describe.cpp.
    void log(Notice::Level level, std::string text) { notices_.push_back({level, std::move(text)}); }
    void log_role(PortId port, Role before);
    void log_pvid();
    std::string name_of(Mac bridge) const;
    std::optional<BridgeId> standby_root() const;
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_vids() const;
    nlohmann::json describe_switch(const Directory::Entry& entry) const;
    nlohmann::json describe_counters() const;

    bool is_member(Mac bridge) const;
    PortSet all_ports() const { return PortSet::first(ports_.size()); }

    std::string name_;
    BridgeId self_;
    Duration hello_interval_;
    MeshClock clock_;
    std::vector<Port> ports_;
    Tree tree_;
    Directory directory_;
    Routing routing_;
    Vsat vsat_;
    edge::Edge edge_;
    edge::Uses uses_;
    Instant edge_due_ = never;
    HoldDown hold_down_;
    bool outbid_ = false;
    SharedVid logged_pvid_;
    ForwardingView view_;
    bool view_changed_ = true;
    std::vector<Location> changed_routes_;
    std::vector<Notice> notices_;
    Instant deadline_ = never;
    /// Until then there are only Hellos to send. Any input resets it, but a Hello that has no news.
    Instant update_at_{};
    std::uint64_t refusals_logged_ = 0;
    Instant warn_after_{};
    Counters counters_;
};

} // namespace meshtree::mtp
