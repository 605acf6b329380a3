// The Spanning Tree Protocol Entity of 802.1D: one tree, and the machines that exist once for each port,
// which receive and send its BPDUs. A standard bridge is this and a host table; the edge of a mesh has one
// too.
#pragma once

#include <array>

#include "link/liveness.hpp"
#include "meshtree/protocol.hpp"
#include "stp/bpdu.hpp"
#include "stp/tree.hpp"

namespace meshtree::stp {

/// Throws std::invalid_argument unless each value is in its range and the timers suit each other (17.14).
void check(const SpanningTreeConfig& config);

class Entity {
public:
    /// A quiet one logs only what concerns a port that has heard a BPDU.
    explicit Entity(const BridgeConfig& config, bool quiet = false);
    Entity(const Entity&) = delete;
    Entity& operator=(const Entity&) = delete;

    void on_link(Instant now, PortId port, LinkState link);
    /// Before on_link(), which its owner may call for other reasons too.
    void on_carrier_lost(PortId port) { lose_neighbour(port, LinkEvent::carrier_lost); }
    /// Returns the BPDU, if the frame was a valid one.
    std::optional<Bpdu> on_frame(Instant now, PortId port, ByteView frame);
    void receive(Instant now, PortId port, const Bpdu& bpdu);
    /// As in Protocol. What a point-to-point port has received does not age while its link is busy.
    Instant frame_count_due(PortId port) const;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames);
    void on_command(Instant now, const Command& command);
    void reconfigure(Instant now, const BridgeConfig& config);
    /// The owner has other grounds to know that no bridge is on this port. It may overrule auto-edge only.
    void assume_edge(PortId port);
    /// On these ports, and no others, nothing waits for a timer. BPDUs are neither held nor counted, and a
    /// neighbour that has dropped our word for something better, which it has since lost, is told again.
    void hasten(PortSet ports);
    /// On top of those with root guard.
    void restrict_roles(PortSet ports) { tree_.restrict_roles((restricted_ = ports) | guarded_roots_); }

    /// Runs the machines, appends BPDUs and notices, and returns when to call again. The tree's news of
    /// flushes and changes is left for the owner.
    Instant advance(Instant now, Effects& effects);

    Tree& tree() { return tree_; }
    const Tree& tree() const { return tree_; }
    const PortStatus& status(PortId port) const { return statuses_[index(port)]; }
    const Times& bridge_times() const { return times_; }
    bool heard_bpdu(PortId port) const { return ports_[index(port)].heard_bpdu; }
    PortSet guarded_roots() const { return guarded_roots_; }
    std::uint64_t neighbours_lost() const { return counters_.neighbours_lost; }
    bool settled() const { return settled_; }
    /// The ports that have heard a bridge, and are not declared to be for hosts.
    PortSet neighbours() const;
    /// The designated ports that forward, and have heard a bridge.
    PortSet transit_neighbours() const;
    PortSet all_ports() const { return PortSet::first(ports_.size()); }

    // In describe.cpp.
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_counters() const;

private:
    struct Port {
        PortConfig config;
        LinkState link;
        bool shut = false;         // By BPDU guard.
        bool heard_bpdu = false;   // Since it was enabled.
        bool tags = false;         // Its neighbour's BPDUs, so it may hear no others.
        bool lost = false;         // Its neighbour, and no BPDU has come since.
        LinkEvent neighbour{};     // The sender of the last BPDU.
        Instant silent_at = never; // When what it has received would age out.
        Liveness liveness;         // Of the designated port.
        Instant mdelay_while{};
        Instant edge_delay_while{};
        Instant hello_when{};
        Instant tx_clear_at{}; // txCount falls by one a second, and is zero then.
        Role logged_role = Role::disabled;
        bool logged_forwarding = false;
        bool logged_dispute = false;
        bool logged_guard = false;
    };

    struct Counters {
        std::uint64_t bpdus_sent = 0;
        std::uint64_t bpdus_received = 0;
        std::uint64_t bpdus_held = 0;
        std::uint64_t tcns_sent = 0;
        std::uint64_t tcns_received = 0;
        std::uint64_t bpdu_guard_trips = 0;
        std::uint64_t topology_changes = 0;
        std::uint64_t neighbours_lost = 0;
        std::array<std::uint64_t, defect_count> defects{};
    };

    void configure(const BridgeConfig& config);
    void follow_link(Instant now, PortId id);
    void shut(Instant now, PortId id);
    void check_rstp(Instant now, PortId id);
    void migrate(Instant now, PortId id, bool rcvd_rstp);
    bool detect_edges(Instant now);
    bool may_become_edge(PortId id) const;
    Instant transmit(Instant now, PortId id, Effects& effects);
    void send_bpdu(Instant now, PortId id, Effects& effects);
    void count_topology_change(Instant now);
    bool guards_root(PortId id) const;
    void log_changes();
    void log_guard(PortId id);
    void note_neighbour(PortId id, const Bpdu& bpdu, bool known);
    void lose_neighbour(PortId id, const char* cause);
    void log(Notice::Level level, std::string text) { notices_.push_back({level, std::move(text)}); }

    SpanningTreeConfig config_;
    bool quiet_;
    bool draining_ = false;
    Times times_;
    std::vector<Port> ports_;
    std::vector<PortStatus> statuses_;
    Tree tree_;
    PortSet guarded_roots_;
    PortSet restricted_; // By the owner.
    PortSet held_;       // By the transmit hold count.
    PortSet hastened_;
    bool announcing_ = false;
    bool settled_ = false;
    BridgeId logged_root_;
    std::vector<Notice> notices_;
    Counters counters_;
};

} // namespace meshtree::stp
