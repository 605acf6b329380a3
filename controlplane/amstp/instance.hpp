// One tree instance at one ABridge: RSTP's machines, and a rule that keeps root ports from forming a cycle.
//
// Plain RSTP takes any offer, even a stale one that leads back through itself. Frames follow root ports and
// have no TTL, so here a bridge has a *floor*: no neighbour holds, or is about to get, a lower distance from
// it. A port may become the root port only if its offer is below the floor. Floors then fall strictly along
// every chain of root ports, and so no chain closes.
//
// To raise its floor a bridge queries every neighbour and waits for all replies. A child that could not keep
// the order replies only once it has raised its own floor, or found another parent. So a failure is dealt
// with by the subtree behind it, and the instance of a dead root is withdrawn without counting to infinity.
// This is the diffusing computation of Garcia-Luna-Aceves's DUAL.
#pragma once

#include "amstp/record.hpp"
#include "meshtree/view.hpp"
#include "stp/tree.hpp"

namespace meshtree::amstp {

/// What all the instances of an ABridge know of its core links.
struct Core {
    struct Neighbour {
        BridgeId bridge;
        PortId port{};
    };

    BridgeId self;
    std::uint8_t max_hops = 0;
    bool registrar = false;
    PortSet ports;
    std::vector<stp::PortStatus> statuses; ///< These two by port.
    std::vector<Neighbour> neighbours;
};

class Instance {
public:
    /// Instance 0, whose root is elected.
    explicit Instance(const Core& core);
    /// The instance that `root` roots, which may be this bridge. `core` outlives it.
    Instance(const Core& core, BridgeId root);

    /// The core's ID, ports or costs have changed.
    void reconfigure();
    /// For this bridge's own instance: whether it exists.
    void set_rooted(bool rooted);
    void receive(PortId port, const Record& record);
    /// The port has joined the core or left it.
    void reset(PortId port);

    /// Acts on the inputs. Returns the ports that now have a record to send, and had none.
    PortSet run(Instant now);
    /// What the port would say, with no query or reply.
    Record current_record(PortId port) const;
    Record take_record(PortId port);
    /// Whether that record is the first of a spell in which the port offers the instance.
    bool introduces(PortId port) const;
    bool has_record(PortId port) const { return untold_.contains(port); }

    BridgeId root() const { return root_; }
    bool reaches_root() const { return distance_.root != stp::Claim::nobody; }
    stp::PathCost cost() const { return distance_.cost; }
    std::uint8_t remaining_hops() const { return remaining_hops_; }
    /// As last heard, which outlasts the way to the root.
    bool registrar() const { return registrar_; }
    Route route() const { return route_; }
    PortSet branches() const;
    const stp::Tree& tree() const { return tree_; }

    /// The ports that have yet to reply to our query.
    PortSet awaited() const { return awaited_; }
    /// When it last began a query or ended one.
    Instant since() const { return since_; }
    /// No neighbour would miss it.
    bool vacant() const { return !reaches_root() && !querying_ && untold_.empty(); }

private:
    struct Port {
        Record heard;
        stp::Role heard_role = stp::Role::disabled;
        stp::Role told_role = stp::Role::disabled;
        bool unread = false; // The tree has yet to get `heard`.
    };

    Instance(const Core& core, BridgeId root, bool base);

    bool offers(PortId port) const;
    bool feasible(PortId port) const { return offers(port) && ports_[index(port)].heard.distance < floor_; }
    stp::Message heard_message(PortId port) const;
    stp::Role role_to_tell(PortId port) const;
    void select(Instant now);
    bool feed(Instant now, PortId port);
    bool relies_on_parent() const;
    bool needs_query() const;
    PortSet follow_tree();

    const Core& core_;
    BridgeId root_;
    bool base_;
    bool querying_ = false;
    bool registrar_ = false;
    std::uint8_t remaining_hops_ = 0;
    std::optional<PortId> parent_; // The last root port that there was.
    Instant since_{};
    Distance distance_;
    Distance floor_;
    Distance next_floor_; // The least distance since the query began.
    PortSet awaited_;
    PortSet owed_; // These have queried, and we cannot reply yet.
    PortSet queries_;
    PortSet replies_; // These two go out with the next record.
    PortSet untold_;
    Route route_;
    std::vector<Port> ports_;
    stp::Tree tree_;
};

} // namespace meshtree::amstp
