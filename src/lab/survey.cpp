#include "lab/survey.hpp"

#include <nlohmann/json.hpp>

#include "common/management.hpp"

namespace meshtree::lab {
namespace {

using nlohmann::json;

std::string text_at(const json& object, const char* key) {
    return object.contains(key) && object[key].is_string() ? object[key].get<std::string>() : "";
}

/// Null if it takes no part in one.
json spanning_tree_of(const json& object, const Kind& kind) {
    return kind.traits.meshed ? object.value("spanning_tree", json{}) : object;
}

/// RSTP's roles and states as legacy STP's states, which tell a port that waits from one that is blocked.
std::string legacy_state(const json& port) {
    const std::string role = text_at(port, "role");
    if ((role == "root" || role == "designated") && text_at(port, "guard") != "loop") {
        return port.at("state") == "discarding" ? "listening" : port.at("state").get<std::string>();
    }
    return role.empty() || role == "disabled" ? role : "blocking";
}

PortState read_port(const json& port, const Kind& kind) {
    const json tree = spanning_tree_of(port, kind);
    const std::string role = port.at("role");
    return {.role = role,
            .state = legacy_state(tree),
            .forwards = port.at("forwarding"),
            .is_root_port = text_at(tree, "role") == "root",
            .in_mesh = role == "mt" || role == "core" || role == "mesh",
            .guarded = text_at(tree, "guard") == "bpdu" || text_at(tree, "guard") == "root",
            .key_mismatch = text_at(port.value("mismatch", json{}), "kind") == "key",
            .reason = text_at(port, "reason"),
            .tree = text_at(port, "tree")};
}

SwitchState ask_meshtreed(const Lab& lab, std::size_t node) {
    const json bridge = ask_switch(lab, node, "bridge");
    const json ports = bridge.is_null() ? json{} : ask_switch(lab, node, "ports");
    if (ports.is_null()) {
        return {};
    }
    const Kind kind = lab.layout().kind(node);
    SwitchState state{.answers = true,
                      .settled = bridge.at("settled"),
                      .mac = bridge.at("mac"),
                      .priority = bridge.at("priority"),
                      .root_mac = bridge.at("root_mac"),
                      .spanning_tree_root_mac = text_at(spanning_tree_of(bridge, kind), "root_mac"),
                      .standby_mac = text_at(bridge, "standby_mac"),
                      .pvid = text_at(bridge, "pvid"),
                      .switches = bridge.value("switches", 0U),
                      .transit_only = bridge.value("transit_only", false),
                      .topology_changes = bridge.at("topology_changes")};
    for (const json& port : ports) {
        state.ports.push_back(read_port(port, kind));
    }
    return state;
}

SwitchState ask_peer(const Lab& lab, std::size_t node) {
    PeerState peer;
    try {
        peer = lab.look_at_peer(node);
    } catch (const std::runtime_error&) {
        return {};
    }
    SwitchState state{.answers = true,
                      .mac = to_string(port_mac({node, port_at(0)})),
                      .priority = lab.layout().wiring.switches[node].priority,
                      .root_mac = peer.root_mac,
                      .spanning_tree_root_mac = peer.root_mac};
    for (const std::string& word : peer.ports) {
        state.ports.push_back({.role = word,
                               .state = word,
                               .forwards = word == "forwarding",
                               .is_root_port = state.ports.size() + 1 == peer.root_port});
    }
    return state;
}

} // namespace

json ask_switch(const Lab& lab, std::size_t node, std::string_view subject) {
    try {
        return ask_daemon(lab.socket(node), subject, std::chrono::seconds{2});
    } catch (const std::runtime_error&) {
        return nullptr;
    }
}

Survey::Survey(const Lab& lab) : layout{lab.layout()}, status{lab.status()}, switches(layout.switch_count()) {
    for (std::size_t node = 0; node < switches.size(); ++node) {
        if (status.switches[node].state == SwitchStatus::State::running) {
            switches[node] = (layout.kind(node).make == Make::meshtree ? ask_meshtreed : ask_peer)(lab, node);
        }
        switches[node].ports.resize(layout.wiring.switches[node].ports.size());
    }
}

} // namespace meshtree::lab
