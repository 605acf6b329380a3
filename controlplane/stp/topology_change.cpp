// The Topology Change machine (17.31): which learned addresses are out of date, and who is to be told.
#include "stp/tree.hpp"

namespace meshtree::stp {

using namespace std::chrono_literals;

void Tree::propagate_topology_change(PortSet ports) {
    for (const PortId id : ports& all_ports()) {
        ports_[index(id)].tc_prop = true;
    }
}

bool Tree::step_topology_change(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    // A dispute takes the link out of the tree, though the port keeps its role.
    const bool in_tree = (port.role == Role::root || port.role == Role::designated) && !port.in_dispute;
    if (port.change_state == ChangeState::active && in_tree && !status(id).oper_edge) {
        return step_active(now, id);
    }

    port.rcvd_tc = port.rcvd_tcn = port.rcvd_tc_ack = port.tc_prop = false;
    if (port.change_state == ChangeState::inactive ? learn_.contains(id)
                                                   : port.change_state == ChangeState::active) { // LEARNING
        port.change_state = ChangeState::learning;
    } else if (port.change_state == ChangeState::learning && !in_tree) { // INACTIVE
        port.change_state = ChangeState::inactive;
        port.tc_while = {};
        port.tc_ack = port.tc_unsent = false;
        news_.fdb_flush.add(id);
    } else if (forward_.contains(id) && !status(id).oper_edge) { // DETECTED
        port.change_state = ChangeState::active;
        new_tc_while(now, id);
        set_tc_prop_tree(id);
        news_.new_info.add(id);
    } else {
        return false;
    }
    return true;
}

bool Tree::step_active(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    if (port.rcvd_tcn || port.rcvd_tc) { // NOTIFIED_TCN, NOTIFIED_TC
        if (port.rcvd_tcn) {
            new_tc_while(now, id);
        }
        port.rcvd_tcn = port.rcvd_tc = false;
        port.tc_ack |= port.role == Role::designated;
        set_tc_prop_tree(id);
    } else if (port.tc_prop) { // PROPAGATING
        new_tc_while(now, id);
        port.tc_prop = false;
        news_.fdb_flush.add(id);
    } else if (port.rcvd_tc_ack) { // ACKNOWLEDGED
        port.tc_while = {};
        port.rcvd_tc_ack = false;
    } else {
        return false;
    }
    return true;
}

void Tree::new_tc_while(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    if (port.tc_while > now) {
        return;
    }
    port.tc_unsent = true;
    if (status(id).send_rstp) {
        port.tc_while = now + claim_.times.hello_time + 1s;
        news_.new_info.add(id);
    } else {
        port.tc_while = now + root_times_.max_age + root_times_.forward_delay;
    }
}

void Tree::set_tc_prop_tree(PortId from) {
    if (status(from).restricted_tcn) {
        return;
    }
    news_.topology_change = true;
    propagate_topology_change(all_ports() - PortSet{from});
}

} // namespace meshtree::stp
