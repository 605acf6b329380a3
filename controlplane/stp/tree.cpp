// Runs a tree's machines in turn, and answers for them.
#include "stp/tree.hpp"

#include <utility>

namespace meshtree::stp {

Tree::Tree(BridgeId bridge, const Claim& claim, std::span<const PortStatus> ports, TreeRules rules)
    : bridge_{bridge}, claim_{claim}, rules_{rules}, statuses_{ports}, ports_(ports.size()) {
    select_roles();
}

void Tree::reconfigure(BridgeId bridge, std::span<const PortStatus> ports) {
    bridge_ = bridge;
    statuses_ = ports;
    ports_.resize(ports.size());
    reselect_ = true;
}

void Tree::set_claim(const Claim& claim) {
    reselect_ |= std::exchange(claim_, claim) != claim;
}

void Tree::restrict_roles(PortSet ports) {
    reselect_ |= std::exchange(restricted_, ports) != ports;
}

void Tree::disown(Mac root) {
    reselect_ |= std::exchange(disowned_, root) != root;
}

void Tree::synchronise(PortSet ports) {
    for (const PortId id : ports& all_ports()) {
        ports_[index(id)].sync = true;
    }
}

void Tree::run(Instant now) {
    for (const PortId id : all_ports()) {
        hold_timers(now, id);
        follow_port(now, id);
    }
    if (reselect_) {
        select_roles();
    }
    for (bool moved = true; moved;) {
        moved = false;
        for (const PortId id : all_ports()) {
            moved |= step_role(now, id);
        }
    }
    for (bool moved = rules_.topology_changes; moved;) {
        moved = false;
        for (const PortId id : all_ports()) {
            moved |= step_topology_change(now, id);
        }
    }
}

Instant Tree::deadline(Instant now) const {
    Instant next = never;
    const auto wait_for = [&](Instant timer) { next = timer > now ? std::min(next, timer) : next; };
    for (const PortId id : all_ports()) {
        const Port& port = ports_[index(id)];
        wait_for(port.tc_while);
        if (port.info_is == InfoIs::received) {
            wait_for(port.rcvd_info_while);
        }
        if (port.role == Role::designated) {
            wait_for(port.rr_while);
        }
        if ((port.role == Role::root || port.role == Role::designated) && !forward_.contains(id)) {
            wait_for(port.fd_while);
            wait_for(port.rb_while);
        }
    }
    return next;
}

Message Tree::message(Instant now, PortId port) const {
    const Port& state = ports_[index(port)];
    const bool designated = state.role == Role::designated;
    return {.priority = designated_priority(port),
            .times = designated_times(),
            .role = state.role,
            .proposal = state.proposing && designated,
            .agreement = state.agree && !designated,
            .learning = learn_.contains(port),
            .forwarding = forward_.contains(port),
            .topology_change = announces_change(now, port),
            .topology_change_ack = state.tc_ack};
}

bool Tree::settled(Instant now) const {
    for (const PortId id : all_ports()) {
        const Port& port = ports_[index(id)];
        const bool opening = port.role == Role::root || (port.role == Role::designated && !port.in_dispute);
        if ((opening && !forward_.contains(id)) || announces_change(now, id)) {
            return false;
        }
    }
    return true;
}

} // namespace meshtree::stp
