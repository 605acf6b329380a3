// One instance of a spanning tree at one bridge: the machines of clause 17 that exist once for each tree.
// Those that exist once for each port, and the BPDUs, are the owner's. So one bridge can run many trees.
//
// Names are the standard's. Its timers count down a second at a time; here they are deadlines, which keep an
// idle bridge asleep and can be shorter than a second. A port's state follows `learn` and `forward` at once,
// since the owner publishes states before it sends the messages that speak of them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "meshtree/time.hpp"
#include "stp/message.hpp"

namespace meshtree::stp {

/// What all the trees of a bridge know of a port. After a change, call Tree::reselect() on each, and
/// Tree::run() before a port that was disabled is enabled again.
struct PortStatus {
    PortIdentifier identifier{};
    PathCost path_cost = 1;
    bool enabled = false;
    bool point_to_point = true;
    bool oper_edge = false;
    bool send_rstp = true;
    bool restricted_tcn = false; ///< Of 802.1Q: topology changes on this port are not passed on.
};

struct TreeRules {
    bool rstp_version = true;
    /// Without timers, information is good until it is replaced, and only an agreement opens a designated
    /// port. That suits an owner that delivers messages reliably and knows for itself when a neighbour has
    /// gone.
    bool timers = true;
    /// Off for a tree on which no addresses are learned.
    bool topology_changes = true;
};

/// What a bridge offers while it has no root port: itself at no cost, in the standard. A bridge that must not
/// be root of this tree claims `nobody`, and one that is part of a larger whole claims what that has.
struct Claim {
    static constexpr BridgeId nobody{0xffff, broadcast_mac};

    BridgeId root;
    PathCost cost = 0;
    Times times;

    bool operator==(const Claim&) const = default;
};

class Tree {
public:
    /// What has happened since the owner last cleared it.
    struct News {
        PortSet new_info;             ///< These have a message() to send.
        PortSet proposed;             ///< These have begun to propose.
        PortSet fdb_flush;            ///< The addresses learned on these must go.
        bool topology_change = false; ///< Detected here, or heard of from a neighbour.
        bool roles_or_states = false;
    };

    /// `ports` outlives the tree.
    Tree(BridgeId bridge, const Claim& claim, std::span<const PortStatus> ports, TreeRules rules = {});

    /// Takes in a message and selects roles. No port changes its state before the next run().
    void receive(Instant now, PortId port, const Message& message);
    void receive_tcn(PortId port) { ports_[index(port)].rcvd_tcn = true; }
    /// What a port has received lasts as if it had been repeated at that time.
    void prolong(PortId port, Instant repeated_at);
    /// Ages out what a port has received.
    void forget(PortId port) { ports_[index(port)].rcvd_info_while = {}; }

    /// `ports` may have moved, and may be more than before.
    void reconfigure(BridgeId bridge, std::span<const PortStatus> ports);
    void reselect() { reselect_ = true; }
    void set_claim(const Claim& claim);
    /// These ports are never the root port, and are alternates instead: restrictedRole of 802.1Q.
    void restrict_roles(PortSet ports);
    /// No way to the root with this address is taken, so word of it cannot go round. Zero for none.
    void disown(Mac root);
    /// setSyncTree() and setTcPropTree(), for a cause that lies outside this bridge.
    void synchronise(PortSet ports = PortSet::first(max_ports));
    void propagate_topology_change(PortSet ports = PortSet::first(max_ports));

    /// Runs every machine until none can move.
    void run(Instant now);
    /// When a timer will next call for run().
    Instant deadline(Instant now) const;
    News& news() { return news_; }

    /// What the port would send now (17.21.20).
    Message message(Instant now, PortId port) const;
    /// Clears tcAck.
    void sent(PortId port) { ports_[index(port)].tc_ack = ports_[index(port)].tc_unsent = false; }

    BridgeId bridge() const { return bridge_; }
    const Claim& claim() const { return claim_; }
    const PriorityVector& root_priority() const { return root_priority_; }
    const Times& root_times() const { return root_times_; }
    std::optional<PortId> root_port() const { return root_port_; }
    Role role(PortId port) const { return ports_[index(port)].role; }
    PortSet learning() const { return learn_; } ///< The forwarding ports too.
    PortSet forwarding() const { return forward_; }
    bool proposing(PortId port) const { return ports_[index(port)].proposing; }
    bool disputed(PortId port) const { return ports_[index(port)].in_dispute; }
    bool announces_change(Instant now, PortId port) const {
        return ports_[index(port)].tc_while > now || ports_[index(port)].tc_unsent;
    }
    /// Whether the port's priority and times are a neighbour's.
    bool has_received(PortId port) const { return ports_[index(port)].info_is == InfoIs::received; }
    const PriorityVector& port_priority(PortId port) const { return ports_[index(port)].port_priority; }
    const Times& port_times(PortId port) const { return ports_[index(port)].port_times; }
    /// The root path priority vector and times that a port would give as root port, if it could be one.
    std::optional<PriorityVector> root_path(PortId port) const;
    Times root_path_times(PortId port) const;
    /// Every root and designated port forwards or is disputed, and no topology change is being announced.
    bool settled(Instant now) const;

private:
    enum class InfoIs : std::uint8_t { disabled, aged, mine, received };
    enum class ChangeState : std::uint8_t { inactive, learning, active };

    /// 17.17 and 17.19. A timer is zero once its instant has come.
    struct Port {
        PriorityVector port_priority;
        Times port_times;
        Instant fd_while{};
        Instant rb_while{};
        Instant rcvd_info_while{};
        Instant rr_while{};
        Instant tc_while{};
        InfoIs info_is = InfoIs::disabled;
        Role role = Role::disabled;
        Role selected_role = Role::disabled;
        ChangeState change_state = ChangeState::inactive;
        bool agree = false;
        bool agreed = false;
        bool disputed = false;
        bool in_dispute = false; // Lasts, unlike `disputed`, until the neighbour gives way.
        bool proposed = false;
        bool proposing = false;
        bool re_root = false;
        bool sync = false;
        bool synced = true;
        bool rcvd_tc = false;
        bool rcvd_tc_ack = false;
        bool rcvd_tcn = false;
        bool tc_ack = false;
        bool tc_prop = false;
        bool tc_unsent = false; // No BPDU has told of the last change, though tcWhile may have run out.
    };

    // port_information.cpp, 17.27
    void follow_port(Instant now, PortId id);
    void update(PortId id);
    void record_designated(Instant now, PortId id, const Message& message);
    // role_selection.cpp, 17.28
    void select_roles();
    Role role_for(PortId id) const;
    PriorityVector designated_priority(PortId id) const;
    Times designated_times() const;
    // role_transitions.cpp, 17.29 and 17.30
    void hold_timers(Instant now, PortId id);
    bool step_role(Instant now, PortId id);
    bool step_root(Instant now, PortId id);
    bool step_designated(Instant now, PortId id);
    bool step_designated_state(Instant now, PortId id);
    bool step_blocked(PortId id);
    bool step_agreement(PortId id);
    void advance_state(Instant now, PortId id);
    void discard(PortId id);
    bool all_synced() const;
    bool re_rooted(Instant now, PortId id) const;
    Instant after(Instant now, Duration time) const { return rules_.timers ? now + time : never; }
    Duration forward_delay(PortId id) const;
    // topology_change.cpp, 17.31
    bool step_topology_change(Instant now, PortId id);
    bool step_active(Instant now, PortId id);
    void new_tc_while(Instant now, PortId id);
    void set_tc_prop_tree(PortId from);

    PortSet all_ports() const { return PortSet::first(ports_.size()); }
    const PortStatus& status(PortId id) const { return statuses_[index(id)]; }

    BridgeId bridge_;
    Claim claim_;
    TreeRules rules_;
    bool reselect_ = true;
    std::optional<PortId> root_port_;
    std::span<const PortStatus> statuses_;
    std::vector<Port> ports_;
    PriorityVector root_priority_;
    Times root_times_;
    PortSet restricted_;
    Mac disowned_;
    PortSet learn_;
    PortSet forward_;
    News news_;
};

} // namespace meshtree::stp
