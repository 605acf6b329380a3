// Where a mesh meets other people's switches. Every meshed protocol has one of these at each switch.
//
// On its host ports the whole mesh is a single RSTP bridge, so a legacy switch that is cabled to it twice
// sees an ordinary loop and breaks it. The switches agree through adverts on the one port that may lead to a
// better root outside, and pass topology changes on. Probes find what spanning tree cannot: that a link
// between two of our ports is no cable, but a hub or a switch with hosts of its own. docs/legacy.md has the
// rules.
#pragma once

#include <functional>
#include <utility>

#include "edge/adverts.hpp"
#include "edge/segment.hpp"
#include "link/link_type.hpp"
#include "link/port_roles.hpp"
#include "stp/entity.hpp"

namespace meshtree::edge {

using link::PortRoles;

/// The root that a switch offers to legacy bridges.
enum class Offer : std::uint8_t {
    mesh_root, ///< So each legacy switch can use an uplink of its own.
    /// So a legacy network has one forwarder: the best that it reaches. But a switch offers the mesh's root
    /// once it meets a bridge that ranks between the two, since no uplink may lead to that one.
    itself,
};

/// Whether a protocol frame is for the edge: a BPDU, a probe or an advert.
bool is_edge_frame(ByteView frame);
/// Whether it is one that a settled edge goes on sending.
bool is_keep_alive(ByteView frame);

class Edge {
public:
    /// Whether another switch, by its address, is now in the same mesh as this one.
    using Membership = std::function<bool(Mac)>;

    struct News {
        PortSet flush; ///< The hosts learned on these ports must go.
        /// Hosts behind legacy switches may have moved, anywhere around the mesh.
        bool topology_change = false;
    };

    Edge(const BridgeConfig& config, Membership is_member, Offer offer = Offer::mesh_root);

    void on_link(Instant now, PortId port, LinkState link);
    void on_frame(Instant now, PortId port, ByteView frame);
    Instant frame_count_due(PortId port) const;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) {
        return frame_count_due(port) != never && entity_.on_frame_count(now, port, frames);
    }
    void on_command(Instant now, const Command& command);
    void reconfigure(Instant now, const BridgeConfig& config);

    /// Both are cheap when nothing has changed.
    void set_roles(const PortRoles& roles);
    /// That of the mesh.
    void set_root(Instant now, BridgeId root);

    /// Appends frames and notices, and returns when to call again. Cheap when nothing is due.
    Instant advance(Instant now, Effects& effects);

    /// How long a new link must carry nothing but adverts. It may join two meshes that legacy switches
    /// already join, and then an uplink has to close first.
    Duration time_to_join() const { return adverts_.has_uplink() ? time_to_be_heard_ : Duration{}; }

    /// It changes only in on_link() and on_frame() for that port.
    LinkType link_type(PortId port) const { return ports_[index(port)].type; }
    /// Those of the host ports that may forward, and that may only learn.
    PortSet forwarding() const { return forwarding_; }
    PortSet learning() const { return learning_; }
    News take_news() { return std::exchange(news_, {}); }
    bool settled() const;
    PortSet transit_neighbours() const { return entity_.transit_neighbours(); }

    // In describe.cpp. The first two go under the key `spanning_tree`; a port that takes no part has null.
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_counters() const;

private:
    struct Port {
        PortConfig config;
        LinkState link;
        Segment segment;
        LinkType type = LinkType::unknown;
        bool active = false;
        bool outranked = false; // By another port's probes.
        Instant reopen_at{};
        Instant blocked_at = Instant::min(); // When a legacy bridge's BPDUs last kept it closed.
        Instant probe_at = never;
        Instant probed_at = Instant::min();
        std::optional<stp::Bpdu> early_bpdu; // The last that came before it was a host port.
        Instant early_bpdu_at{};
        BridgeId echo; // A root of our mesh that may be heard here after it has gone.
        Instant echo_until{};
    };

    // edge.cpp
    void on_bpdu(Instant now, PortId id, ByteView frame);
    void update_link_type(PortId id);
    void follow_roles(Instant now);
    // election.cpp
    void expect_echo(Instant now, PortId id, BridgeId root);
    std::optional<Uplink> own_uplink(Instant now);
    std::optional<Uplink> shortcut(Instant now);
    bool is_feasible(const Uplink& own, const Uplink& last) const;
    stp::Claim update_claim(Instant now);
    Instant elect(Instant now);
    // probing.cpp
    void on_probe(Instant now, PortId id, const Probe& probe);
    Instant run_probes(Instant now, Effects& effects);
    Instant find_loop(Instant now, PortId id);
    void send_probe(Instant now, PortId id, Effects& effects);
    // describe.cpp
    void warn_of_segment(PortId id, Effects& effects);

    bool is_ours(Mac bridge) const { return bridge == self_.mac || is_member_(bridge); }
    BridgeId offered_root(Instant now) const {
        return offer_ == Offer::itself && now < outbid_at_ ? self_ : root_;
    }
    PortIdentity identity_of(PortId port) const { return {self_, entity_.status(port).identifier}; }
    PortSet all_ports() const { return PortSet::first(ports_.size()); }

    Instant due_{};
    PortRoles roles_;
    PortSet speaking_; // The host ports that spanning tree has been told of.
    PortSet forwarding_;
    PortSet learning_;
    PortSet looped_; // Kept closed by a better port's probes.
    News news_;
    std::string name_;
    BridgeId self_;
    BridgeId root_;
    Offer offer_;
    Duration time_to_be_heard_;
    /// From when it offers the mesh's root after all, as a legacy bridge ranks between that and this switch.
    Instant outbid_at_ = never;
    Membership is_member_;
    std::vector<Port> ports_;
    stp::Entity entity_;
    Adverts adverts_;
    std::optional<Uplink> elected_; // The mesh's.
    bool waiting_ = false;          // It is ours, and not yet open.
    PortSet uplink_;                // It is ours, and open.
    Instant uplink_closed_by_{};    // The one that was elected before.
    Instant feasible_at_{};         // Until then, the bridge at our uplink may be turning to the mesh.
    stp::Claim claim_;
    Instant joined_at_ = Instant::min(); // When a link was last new.
    bool offers_shortcut_ = false;
    bool undecided_ = false;
    std::uint64_t malformed_ = 0;
};

} // namespace meshtree::edge
