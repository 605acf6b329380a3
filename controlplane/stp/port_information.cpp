// The Port Information machine (17.27): what a port has heard, and for how long that is good.
#include "stp/tree.hpp"

namespace meshtree::stp {
namespace {

/// A port's later word replaces its earlier, even if it is worse (17.6).
bool same_sender(const PriorityVector& a, const PriorityVector& b) {
    return a.designated_bridge.mac == b.designated_bridge.mac &&
           number_of(a.designated_port) == number_of(b.designated_port);
}

} // namespace

void Tree::receive(Instant now, PortId port, const Message& message) {
    follow_port(now, port);
    if (reselect_) {
        select_roles();
    }
    Port& state = ports_[index(port)];
    if (state.info_is == InfoIs::disabled) {
        return;
    }

    if (message.role != Role::designated) {
        if (message.priority < state.port_priority) {
            return; // OTHER
        }
        // NOT_DESIGNATED
        state.agreed = rules_.rstp_version && status(port).point_to_point && message.agreement;
        state.proposing &= !state.agreed;
        state.disputed = state.in_dispute = false;
    } else if (message.priority <= state.port_priority ||
               same_sender(message.priority, state.port_priority)) {
        record_designated(now, port, message);
    } else {
        // INFERIOR_DESIGNATED, as corrected in 802.1Q: a worse port that is opening cannot be hearing us.
        if (message.learning) {
            state.disputed = true;
            state.agreed = false;
        }
        return;
    }
    state.rcvd_tc |= message.topology_change;
    state.rcvd_tc_ack |= message.topology_change_ack;

    follow_port(now, port);
    if (reselect_) {
        select_roles();
    }
}

/// SUPERIOR_DESIGNATED and REPEATED_DESIGNATED
void Tree::record_designated(Instant now, PortId id, const Message& message) {
    Port& port = ports_[index(id)];
    if (message.priority != port.port_priority || message.times != port.port_times) {
        port.agreed = port.proposing = port.disputed = port.in_dispute = false;
        port.agree &= port.info_is == InfoIs::received && message.priority <= port.port_priority;
        port.port_priority = message.priority;
        port.port_times = message.times;
        port.info_is = InfoIs::received;
        reselect_ = true;
    }
    port.proposed |= message.proposal;
    const bool young = root_path_times(id).message_age <= port.port_times.max_age;
    port.rcvd_info_while = young ? after(now, 3 * Duration{port.port_times.hello_time}) : now;
}

void Tree::prolong(PortId port, Instant repeated_at) {
    Port& state = ports_[index(port)];
    state.rcvd_info_while =
        std::max(state.rcvd_info_while, after(repeated_at, 3 * Duration{state.port_times.hello_time}));
}

/// DISABLED and AGED
void Tree::follow_port(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    if (!status(id).enabled) {
        if (port.info_is != InfoIs::disabled) {
            port.proposing = port.proposed = port.agree = port.agreed = false;
            port.disputed = port.in_dispute = false;
            port.info_is = InfoIs::disabled;
            reselect_ = true;
        }
    } else if (port.info_is == InfoIs::disabled ||
               (port.info_is == InfoIs::received && port.rcvd_info_while <= now)) {
        port.info_is = InfoIs::aged;
        reselect_ = true;
    }
}

/// UPDATE
void Tree::update(PortId id) {
    Port& port = ports_[index(id)];
    const PriorityVector priority = designated_priority(id);
    port.proposing = port.proposed = false;
    port.agreed &= port.info_is == InfoIs::mine && priority <= port.port_priority;
    port.synced &= port.agreed;
    port.port_priority = priority;
    port.port_times = designated_times();
    port.info_is = InfoIs::mine;
    news_.new_info.add(id);
}

} // namespace meshtree::stp
