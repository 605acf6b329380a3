// One MTP switch: the ports, the tree, the directory, the routes, the VSAT and the edge, joined into a
// Protocol. docs/mtp.md explains how they work together.
#pragma once

#include "base/listing.hpp"
#include "edge/edge.hpp"
#include "meshtree/protocol.hpp"
#include "mtp/hold_down.hpp"
#include "mtp/links.hpp"
#include "mtp/routing.hpp"
#include "mtp/tree.hpp"
#include "mtp/vsat.hpp"

namespace meshtree::mtp {

class Bridge : public Protocol, public Listing {
public:
    /// Throws std::invalid_argument for options that are out of range.
    explicit Bridge(const BridgeConfig& config);
    Bridge(const Bridge&) = delete;
    Bridge& operator=(const Bridge&) = delete;

    void on_link(Instant now, PortId port, LinkState link) override;
    void on_frame(Instant now, PortId port, ByteView frame) override;
    Instant frame_count_due(PortId port) const override;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) override;
    void on_traffic(Instant now, PortSet ports) override { links_.on_traffic(now, ports); }
    PortSet suspect_ports() const override { return links_.roles().suspect; }
    void on_host_seen(Instant now, HostKey host, PortId port) override;
    void on_host_idle(Instant now, HostKey host) override;
    void on_command(Instant now, const Command& command) override;
    void reconfigure(Instant now, const BridgeConfig& config) override;
    void on_hold_requested(Instant now, Instant ends) override;
    Instant advance(Instant now, Effects& effects) override;

    const ForwardingView& view() const override { return view_; }
    bool settled() const override;
    PortSet transit_neighbours() const override;
    nlohmann::json summary() const override;
    nlohmann::json describe() const override;
    std::optional<std::size_t> list(std::string_view subject, std::size_t cursor,
                                    nlohmann::json& rows) const override;

    const Tree& tree() const { return tree_; }
    /// The location that this switch has for another's hosts.
    Location location_of(Mac other) const;

private:
    struct Counters {
        std::uint64_t topology_changes = 0;
        std::uint64_t switches_refused = 0;
        std::uint64_t records_superseded = 0;
        std::array<std::uint64_t, 5> defects{}; // By Defect.
    };

    // Input.
    void follow_adjacency(Instant now, PortId id);
    void follow_terms(Instant now, PortId id);
    void open_session(PortId id);
    void close_session(Instant now, PortId id);
    void on_segment(Instant now, PortId id, const Segment& segment);
    void on_message(Instant now, PortId port, const Message& message);

    // Output, in the order in which each part depends on the one before.
    void update(Instant now, Effects& effects);
    void restart_stuck_sessions(Instant now);
    void update_tree(Instant now, Effects& effects);
    Bytes own_record() const;
    void update_record(Instant now);
    void follow_directory(Instant now);
    void update_edge(Instant now, Effects& effects);
    void send_segments(Instant now, PortId port, Stream stream, Effects& effects);
    void warn_of_full_table(Instant now);
    Instant next_update(Instant now) const;

    // Words, in describe.cpp.
    void log(Notice::Level level, std::string text) { notices_.push_back({level, std::move(text)}); }
    void log_pvid();
    std::string name_of(Mac bridge) const;
    std::optional<BridgeId> standby_root() const;
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_vids() const;
    nlohmann::json describe_switch(const Directory::Entry& entry) const;
    nlohmann::json describe_counters() const;

    bool is_member(Mac bridge) const;

    std::string name_;
    BridgeId self_;
    unsigned max_vids_;
    MeshClock clock_;
    Links links_;
    Tree tree_;
    Directory directory_;
    Routing routing_;
    Vsat vsat_;
    edge::Edge edge_;
    Instant edge_due_ = never;
    HoldDown hold_down_;
    Instant move_at_ = never; ///< A better PVID waits until then, for the floods to leave the tree.
    Instant emptied_at_{};    ///< When the latest hold has done that.
    Instant hold_ends_{};
    PortSet missed_segments_; ///< The neighbour opened the session first.
    bool outbid_ = false;
    SharedVid logged_pvid_;
    ForwardingView view_;
    bool view_changed_ = true;
    std::vector<Location> changed_routes_;
    std::vector<Notice> notices_;
    /// Until then there are only Hellos to send. Any input resets it, but a Hello that has no news.
    Instant update_at_{};
    std::uint64_t refusals_logged_ = 0;
    Instant warn_after_{};
    Counters counters_;
};

} // namespace meshtree::mtp
