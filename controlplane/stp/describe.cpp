// Spanning tree in words: for the log and for management.
#include <utility>

#include <nlohmann/json.hpp>

#include "stp/entity.hpp"

namespace meshtree::stp {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

const char* role_name(Role role) {
    constexpr std::array names{"disabled", "root", "designated", "alternate", "backup"};
    return names.at(static_cast<std::size_t>(role));
}

const char* state_name(const Tree& tree, PortId port) {
    if (tree.forwarding().contains(port)) {
        return "forwarding";
    }
    return tree.learning().contains(port) ? "learning" : "discarding";
}

} // namespace

/// Root guard is all that keeps the port from being the root port.
bool Entity::guards_root(PortId id) const {
    const auto path = tree_.root_path(id);
    return guarded_roots_.contains(id) && path && *path < tree_.root_priority();
}

void Entity::log_changes() {
    const BridgeId root = tree_.root_priority().root;
    if ((!quiet_ || std::ranges::any_of(ports_, &Port::heard_bpdu)) &&
        std::exchange(logged_root_, root) != root) {
        log(Notice::Level::info,
            fmt::format("the spanning tree's root is {}, priority {}",
                        root == tree_.bridge() ? "this bridge" : to_string(root.mac), root.priority));
    }
    for (const PortId id : all_ports()) {
        Port& port = ports_[index(id)];
        const unsigned number = port_number(id);
        const std::pair before{port.logged_role, port.logged_forwarding};
        port.logged_role = tree_.role(id);
        port.logged_forwarding = tree_.forwarding().contains(id);
        if (before != std::pair{port.logged_role, port.logged_forwarding} &&
            port.logged_role != Role::disabled && (port.heard_bpdu || !quiet_)) {
            log(Notice::Level::info,
                fmt::format("port {}: {}, {}", number, role_name(port.logged_role), state_name(tree_, id)));
        }
        if (!std::exchange(port.logged_dispute, tree_.disputed(id)) && port.logged_dispute) {
            log(Notice::Level::info,
                fmt::format(
                    "port {}: disputed, as the neighbour has not heard us; if that lasts, the link works "
                    "one way",
                    number));
        }
        if (!std::exchange(port.logged_guard, guards_root(id)) && port.logged_guard) {
            log_guard(id);
        }
    }
}

void Entity::log_guard(PortId id) {
    const std::string root = to_string(tree_.port_priority(id).root.mac);
    log(Notice::Level::warning,
        ports_[index(id)].config.root_guard
            ? fmt::format("port {}: blocked by root guard, as it hears of the better root {}",
                          port_number(id), root)
            : fmt::format("port {}: blocked, as it is a host port and hears of the better root {}; an access "
                          "VLAN implies a host port, so give an uplink 'host-port = no'",
                          port_number(id), root));
}

void Entity::note_neighbour(PortId id, const Bpdu& bpdu, bool known) {
    Port& port = ports_[index(id)];
    if (bpdu.type == Bpdu::Type::tcn) {
        return;
    }
    const PriorityVector& sender = bpdu.message.priority;
    port.neighbour = {id, sender.designated_bridge.mac, number_of(sender.designated_port)};
    // At the edge of a mesh, a first BPDU is as likely to come from a switch that is about to join.
    if (std::exchange(port.lost, false) || (!known && !quiet_)) {
        notices_.push_back(
            {Notice::Level::debug,
             fmt::format("port {}: hears {}", port_number(id), to_string(port.neighbour.neighbour)),
             port.neighbour});
    }
}

void Entity::lose_neighbour(PortId id, const char* cause) {
    Port& port = ports_[index(id)];
    if (!port.heard_bpdu || port.config.declared_host || std::exchange(port.lost, true)) {
        return;
    }
    ++counters_.neighbours_lost;
    LinkEvent event = port.neighbour;
    event.port = id;
    event.cause = cause;
    notices_.push_back({Notice::Level::warning,
                        fmt::format("port {}: the link to port {} of {} is lost, as {}", port_number(id),
                                    event.neighbour_port, to_string(event.neighbour), cause),
                        event});
}

json Entity::describe_bridge() const {
    const PriorityVector& root = tree_.root_priority();
    const Times& times = tree_.root_times();
    return {{"root_mac", to_string(root.root.mac)},
            {"root_priority", root.root.priority},
            {"is_root", root.root == tree_.bridge()},
            {"root_port", tree_.root_port() ? json(port_number(*tree_.root_port())) : json()},
            {"root_path_cost", root.root_path_cost},
            {"hello_time_ms", times_.hello_time / 1ms},
            {"max_age_ms", times.max_age / 1ms},
            {"forward_delay_ms", times.forward_delay / 1ms},
            {"topology_changes", counters_.topology_changes}};
}

json Entity::describe_port(PortId port) const {
    const PriorityVector& heard = tree_.port_priority(port);
    const LinkEvent& sender = ports_[index(port)].neighbour;
    const bool enabled = status(port).enabled;
    const auto if_enabled = [enabled](json value) { return enabled ? std::move(value) : json(); };
    json guard;
    if (ports_[index(port)].shut || guards_root(port)) {
        guard = ports_[index(port)].shut ? "bpdu" : "root";
    }
    return {{"role", role_name(tree_.role(port))},
            {"state", state_name(tree_, port)},
            {"cost", status(port).path_cost},
            {"priority", ports_[index(port)].config.priority},
            {"edge", status(port).oper_edge},
            {"point_to_point", status(port).point_to_point},
            {"version", status(port).send_rstp ? "rstp" : "stp"},
            {"guard", guard},
            {"disputed", tree_.disputed(port)},
            {"silent", heard_bpdu(port) && ports_[index(port)].lost},
            {"neighbour_bridge_mac", heard_bpdu(port) ? json(to_string(sender.neighbour)) : json()},
            {"neighbour_bridge_port", heard_bpdu(port) ? json(sender.neighbour_port) : json()},
            {"designated_root_mac", if_enabled(to_string(heard.root.mac))},
            {"designated_root_priority", if_enabled(heard.root.priority)},
            {"designated_cost", if_enabled(heard.root_path_cost)},
            {"designated_bridge_mac", if_enabled(to_string(heard.designated_bridge.mac))},
            {"designated_bridge_priority", if_enabled(heard.designated_bridge.priority)},
            {"designated_port", if_enabled(number_of(heard.designated_port))}};
}

json Entity::describe_counters() const {
    const auto defects = [this](Defect defect) {
        return counters_.defects.at(static_cast<std::size_t>(defect));
    };
    return {{"bpdus_sent", counters_.bpdus_sent},
            {"bpdus_received", counters_.bpdus_received},
            {"bpdus_held", counters_.bpdus_held},
            {"tcns_sent", counters_.tcns_sent},
            {"tcns_received", counters_.tcns_received},
            {"bpdu_guard_trips", counters_.bpdu_guard_trips},
            {"bpdus_foreign", defects(Defect::not_a_bpdu)},
            {"bpdus_truncated", defects(Defect::truncated)},
            {"bpdus_unknown_type", defects(Defect::unknown_type)},
            {"bpdus_too_old", defects(Defect::too_old)}};
}

} // namespace meshtree::stp
