// The adjacencies of all a switch's ports, with what every meshed protocol derives from them: the ports by
// role, the counters and the log lines.
#pragma once

#include <functional>

#include "link/adjacency.hpp"
#include "link/port_roles.hpp"

namespace meshtree::link {

/// What a protocol calls its ports in the log, as in "a core port".
struct RoleNames {
    std::string_view mesh;
    std::string_view host = "a host port";
};

class Adjacencies {
public:
    struct Counters {
        std::uint64_t hellos_sent = 0;
        std::uint64_t hellos_received = 0;
        std::uint64_t segments_sent = 0;
        std::uint64_t segments_received = 0;
        std::uint64_t retransmissions = 0;
        std::uint64_t neighbours_lost = 0;
        std::uint64_t suspicions = 0;
        std::uint64_t false_suspicions = 0;
        std::uint64_t out_of_session = 0;
        std::uint64_t ignored = 0;
    };

    /// `self` is the ID that the Hellos carry.
    Adjacencies(BridgeId self, Capabilities offered, const BridgeConfig& config,
                OnSuspicion on_suspicion = OnSuspicion::restart_session);
    void reconfigure(Instant now, BridgeId self, const BridgeConfig& config);

    /// Call update_role() after any input to it.
    Adjacency& operator[](PortId port) { return ports_[index(port)].adjacency; }
    const Adjacency& operator[](PortId port) const { return ports_[index(port)].adjacency; }
    /// Brings roles() up to date. Returns the port's previous role if it has changed.
    std::optional<Role> update_role(PortId port);

    // As Adjacency's, but counted.
    /// Whether the port takes the protocol's frames at all.
    bool admits(PortId port);
    void on_hello(Instant now, PortId port, const Hello& hello, Duration wait);
    bool on_segment(Instant now, PortId port, SessionId session, SessionId heard);

    /// As in Protocol.
    void on_traffic(Instant now, PortSet ports);
    bool any_loaded(Instant now) const;

    /// Call it before each input. If the switch runs late, the machine may have stalled with the neighbours
    /// on it, or their Hellos may still be in a queue, so that time does not count as their silence.
    void wake(Instant now);
    /// Notes when the switch is next due to run, and returns that time.
    Instant sleep_until(Instant deadline) { return due_ = deadline; }

    Instant hello_deadline() const;
    bool roles_settled() const;
    PortSet all() const { return PortSet::first(ports_.size()); }
    const PortRoles& roles() const { return roles_; }
    Counters& counters() { return counters_; }
    /// Says in the view which mesh ports use the flood tag. Returns whether that is a change.
    bool update_flood_tag(ForwardingView& view) const;

    /// The keys that a port has under every meshed protocol.
    nlohmann::json describe_link(PortId port) const;
    nlohmann::json describe_link_counters() const;
    Notice role_notice(PortId port, Role before, RoleNames names,
                       const std::function<std::string(Mac)>& name_of) const;
    /// For a session that is restarted because its channel is stuck.
    static Notice stuck_notice(PortId port);

private:
    struct Port {
        Adjacency adjacency;
        Role role = Role::down; // As of the last update_role().
        LinkEvent link{};       // The latest that was in the mesh.
    };

    void add_ports(BridgeId self, const BridgeConfig& config);

    Mac address_;
    Capabilities offered_;
    OnSuspicion on_suspicion_;
    std::vector<Port> ports_;
    PortRoles roles_;
    Instant due_ = never;
    Counters counters_;
};

} // namespace meshtree::link
