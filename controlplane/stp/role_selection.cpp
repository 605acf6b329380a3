// The Port Role Selection machine (17.28), which is updtRolesTree() (17.21.25).
#include <utility>

#include "stp/tree.hpp"

namespace meshtree::stp {

using namespace std::chrono_literals;

std::optional<PriorityVector> Tree::root_path(PortId port) const {
    PriorityVector path = port_priority(port);
    // A root with our own address is this bridge as it was before its priority changed.
    if (!has_received(port) || path.designated_bridge.mac == bridge_.mac || path.root.mac == bridge_.mac ||
        (disowned_ != Mac{} && path.root.mac == disowned_)) {
        return std::nullopt;
    }
    path.root_path_cost = add_costs(path.root_path_cost, status(port).path_cost);
    return path;
}

Times Tree::root_path_times(PortId port) const {
    Times times = port_times(port);
    times.message_age = std::chrono::floor<std::chrono::seconds>(times.message_age + 1500ms);
    return times;
}

void Tree::select_roles() {
    reselect_ = false;
    PriorityVector best{claim_.root, claim_.cost, bridge_};
    root_port_.reset();
    for (const PortId id : all_ports() - restricted_) {
        const auto path = root_path(id);
        if (path && (*path < best || (*path == best && root_port_ &&
                                      status(id).identifier < status(*root_port_).identifier))) {
            best = *path;
            root_port_ = id;
        }
    }
    news_.roles_or_states |= std::exchange(root_priority_, best) != best;
    root_times_ = root_port_ ? root_path_times(*root_port_) : claim_.times;

    for (const PortId id : all_ports()) {
        Port& port = ports_[index(id)];
        port.selected_role = role_for(id);
        const bool current = port.info_is == InfoIs::mine && port.port_priority == designated_priority(id) &&
                             port.port_times == designated_times();
        if (port.selected_role == Role::designated && !current) {
            update(id);
        }
    }
}

Role Tree::role_for(PortId id) const {
    const Port& port = ports_[index(id)];
    if (port.info_is == InfoIs::disabled) {
        return Role::disabled;
    }
    if (id == root_port_) {
        return Role::root;
    }
    if (port.info_is != InfoIs::received || designated_priority(id) < port.port_priority) {
        return Role::designated;
    }
    return port.port_priority.designated_bridge.mac == bridge_.mac ? Role::backup : Role::alternate;
}

PriorityVector Tree::designated_priority(PortId id) const {
    return {root_priority_.root, root_priority_.root_path_cost, bridge_, status(id).identifier};
}

Times Tree::designated_times() const {
    Times times = root_times_;
    times.hello_time = claim_.times.hello_time;
    return times;
}

} // namespace meshtree::stp
