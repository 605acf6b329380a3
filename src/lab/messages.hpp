// What passes between a lab's supervisor and its clients: a line of JSON each way. Both are this program, so
// it is no public interface.
#pragma once

#include <nlohmann/json.hpp>

#include "lab/plan.hpp"
#include "lab/switch_state.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::topology {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Link, a, b, megabits)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Topology, name, switches, links)
} // namespace meshtree::topology

namespace meshtree::lab {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Plan::Switch, node, protocol, daemon_flags)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Plan, name, topology, hosts_per_switch, protocol, daemon_flags, exceptions,
                                   root, log_folder)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SwitchStatus, state, pid, failure)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PeerState, root_mac, root_port, ports)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Status, switches, links)

/// A peer that has gone is no error here: it shows when the answer is read.
void send_message(const Descriptor& connection, const nlohmann::json& message);

/// Null if the peer has gone.
nlohmann::json receive_message(const Descriptor& connection);

} // namespace meshtree::lab
