// The Port Role Transitions machine (17.29): when a port may learn and forward. Each step makes at most one
// transition, named in a comment, and returns whether it did.
#include "stp/tree.hpp"

namespace meshtree::stp {

/// The standard re-enters a state at every tick to keep a timer at its start. It is enough to do so before
/// the port can leave the state.
void Tree::hold_timers(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    switch (port.role) {
    case Role::disabled:
        port.fd_while = after(now, root_times_.max_age);
        break;
    case Role::root:
        port.rr_while = after(now, root_times_.forward_delay);
        break;
    case Role::backup:
        port.rb_while = now + 2 * Duration{claim_.times.hello_time};
        [[fallthrough]];
    case Role::alternate:
        port.fd_while = after(now, forward_delay(id));
        break;
    case Role::designated:
        break;
    }
}

bool Tree::step_role(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    if (port.role != port.selected_role) {
        port.role = port.selected_role;
        news_.roles_or_states = true;
        if (port.role != Role::root && port.role != Role::designated) { // DISABLE_PORT, BLOCK_PORT
            discard(id);
            port.synced = false;
        }
        // The standard announces no change for a closed designated port that turns root.
        if (port.role == Role::root && !forward_.contains(id) && port.change_state == ChangeState::active) {
            port.change_state = ChangeState::learning;
        }
        hold_timers(now, id);
        return true;
    }
    switch (port.role) {
    case Role::root:
        return step_root(now, id);
    case Role::designated:
        return step_designated(now, id) || step_designated_state(now, id);
    case Role::disabled:
        return step_blocked(id);
    case Role::alternate:
    case Role::backup:
        break;
    }
    return step_blocked(id) || step_agreement(id);
}

bool Tree::step_root(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    const bool forward = forward_.contains(id);
    if (step_agreement(id)) {
        return true;
    }
    if (!forward && !port.re_root) { // REROOT
        for (Port& each : ports_) {
            each.re_root = true;
        }
    } else if (forward && port.re_root) { // REROOTED
        port.re_root = false;
    } else if (!forward && (port.fd_while <= now ||
                            (rules_.rstp_version && port.rb_while <= now && re_rooted(now, id)))) {
        advance_state(now, id); // ROOT_LEARN, ROOT_FORWARD
    } else {
        return false;
    }
    return true;
}

/// Root ports and alternate ports answer a proposal alike.
bool Tree::step_agreement(PortId id) {
    Port& port = ports_[index(id)];
    if (port.proposed && !port.agree) { // ROOT_PROPOSED, ALTERNATE_PROPOSED
        synchronise();
        port.proposed = false;
    } else if (port.agree ? port.proposed : all_synced()) { // ROOT_AGREED, ALTERNATE_AGREED
        port.proposed = port.sync = false;
        port.agree = true;
        news_.new_info.add(id);
    } else {
        return false;
    }
    return true;
}

bool Tree::step_designated(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    const bool edge = status(id).oper_edge;
    if (!forward_.contains(id) && !port.agreed && !port.proposing && !edge) { // DESIGNATED_PROPOSE
        port.proposing = true;
        news_.proposed.add(id);
        news_.new_info.add(id);
    } else if (port.synced ? port.sync : (!learn_.contains(id) || port.agreed || edge)) { // DESIGNATED_SYNCED
        port.rr_while = {};
        port.synced = true;
        port.sync = false;
    } else if (port.re_root && port.rr_while <= now) { // DESIGNATED_RETIRED
        port.re_root = false;
    } else {
        return false;
    }
    return true;
}

bool Tree::step_designated_state(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    const bool edge = status(id).oper_edge;
    const bool recent_root = port.re_root && port.rr_while > now;
    if (port.disputed && !edge) { // DESIGNATED_DISCARD
        // The standard waits one Hello Time, which races with the next BPDU of the dispute.
        discard(id);
        port.disputed = false;
        port.in_dispute = news_.roles_or_states = true;
        port.fd_while = after(now, std::max(forward_delay(id), 3 * Duration{claim_.times.hello_time}));
    } else if (((port.sync && !port.synced) || recent_root) && !edge && learn_.contains(id)) { // The same.
        discard(id);
        port.fd_while = after(now, forward_delay(id));
    } else if ((port.fd_while <= now || port.agreed || edge) && !recent_root && !port.sync &&
               !forward_.contains(id)) { // DESIGNATED_LEARN, DESIGNATED_FORWARD
        advance_state(now, id);
        port.in_dispute = false;
        if (forward_.contains(id)) {
            port.agreed = status(id).send_rstp;
            port.proposing = false;
        }
    } else {
        return false;
    }
    return true;
}

/// DISABLED_PORT, ALTERNATE_PORT
bool Tree::step_blocked(PortId id) {
    Port& port = ports_[index(id)];
    if (port.synced && !port.sync && !port.re_root) {
        return false;
    }
    port.synced = true;
    port.sync = port.re_root = false;
    port.rr_while = {};
    return true;
}

void Tree::advance_state(Instant now, PortId id) {
    const bool learning = learn_.contains(id);
    (learning ? forward_ : learn_).add(id);
    ports_[index(id)].fd_while = learning ? Instant{} : after(now, forward_delay(id));
    news_.roles_or_states = true;
}

void Tree::discard(PortId id) {
    news_.roles_or_states |= learn_.contains(id);
    learn_.remove(id);
    forward_.remove(id);
}

bool Tree::all_synced() const {
    return std::ranges::all_of(ports_, [](const Port& port) {
        return port.role == port.selected_role && (port.synced || port.role == Role::root);
    });
}

bool Tree::re_rooted(Instant now, PortId id) const {
    return std::ranges::all_of(ports_, [&, own = &ports_[index(id)]](const Port& port) {
        return &port == own || (port.rr_while <= now && port.role != Role::root);
    });
}

Duration Tree::forward_delay(PortId id) const {
    return status(id).send_rstp ? claim_.times.hello_time : root_times_.forward_delay;
}

} // namespace meshtree::stp
