#include "sim/script/views.hpp"

#include <algorithm>
#include <map>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "common/table.hpp"
#include "sim/engine/names.hpp"
#include "sim/engine/walk.hpp"

namespace meshtree::sim {
namespace {

using nlohmann::json;

std::string joined(const std::vector<std::string>& words, std::string_view separator = " ") {
    return words.empty() ? "none" : fmt::to_string(fmt::join(words, separator));
}

std::string text_of(const json& value) {
    return value.is_null() ? "" : value.get<std::string>();
}

std::string text_at(const json& object, const char* key) {
    return object.contains(key) && object[key].is_string() ? text_of(object[key]) : "";
}

/// As in "root to B", with what is unusual in brackets.
std::string role_text(const json& port, const std::string& neighbour) {
    const bool opens = port["role"] == "root" || port["role"] == "designated";
    std::vector<std::string> remarks;
    if (opens && port["state"] != "forwarding") {
        remarks.push_back(port["state"]);
    }
    if (port["version"] == "stp") {
        remarks.emplace_back("stp");
    }
    for (const char* flag : {"edge", "disputed"}) {
        if (port[flag] == true) {
            remarks.emplace_back(flag);
        }
    }
    return fmt::format("{} to {}{}", text_of(port["role"]), neighbour,
                       remarks.empty() ? "" : fmt::format(" ({})", joined(remarks, ", ")));
}

std::string hosts_on(const Network& network, End port) {
    std::vector<std::string> names;
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        if (network.host_port(host) == port) {
            names.push_back(network.host_name(host));
        }
    }
    return names.empty() ? "nobody" : joined(names, "+");
}

std::string far_end(const Network& network, End end) {
    const auto peer = network.port(end).peer;
    return peer ? network.name(peer->node) : hosts_on(network, end);
}

} // namespace

std::string vids_text(const Network& network, std::span<const std::string> switches,
                      const std::string& tree) {
    std::string text;
    for (const std::string& name : switches.empty() ? network.topology().switches : switches) {
        const NodeIndex node = find_switch(network.topology(), name);
        if (!network.running(node)) {
            continue;
        }
        const json state = network.protocol(node).describe();
        std::vector<std::string> row;
        for (const json& vid : state.value("vids", json::array())) {
            if (vid["tree"] == tree) {
                row.push_back(fmt::format("{} ({})", text_of(vid["vid"]), joined(vid["path"])));
            }
        }
        text += fmt::format("{}: {}\n", name, joined(row, ", "));
    }
    return text;
}

std::string tree_text(const Network& network, const Checker& checker) {
    std::vector<std::string> links;
    for (std::size_t link = 0; link < network.topology().links.size(); ++link) {
        if (const topology::Link& ends = network.topology().links[link]; checker.floods(link)) {
            links.push_back(network.name(ends.a) + "-" + network.name(ends.b));
        }
    }
    return joined(links);
}

std::string ports_text(const Network& network, NodeIndex node) {
    const json ports = network.protocol(node).describe()["ports"];
    Table table;
    for (const PortId port : PortSet::first(ports.size())) {
        const json& state = ports[index(port)];
        table.add_row({std::to_string(port_number(port)), "to " + far_end(network, {node, port}),
                       text_of(state["role"]),
                       text_at(state, "reason") + text_at(state, "tree") + text_at(state, "state")});
    }
    return table.text();
}

std::string roles_text(const Network& network, std::span<const std::string> switches) {
    const auto part = [](const json& whole) { return whole.value("spanning_tree", whole); };
    std::string text;
    for (const std::string& name : switches.empty() ? network.topology().switches : switches) {
        const NodeIndex node = find_switch(network.topology(), name);
        if (!network.running(node)) {
            continue;
        }
        const json state = network.protocol(node).describe();
        std::vector<std::string> roles;
        for (const PortId id : PortSet::first(state["ports"].size())) {
            const json port = part(state["ports"][index(id)]);
            if (network.port({node, id}).peer && port.contains("version")) {
                roles.push_back(role_text(port, far_end(network, {node, id})));
            }
        }
        std::string root = "unknown";
        for (NodeIndex other = 0; other < network.size(); ++other) {
            const bool is_root =
                text_at(part(state["bridge"]), "root_mac") == to_string(Network::switch_mac(other));
            root = is_root ? network.name(other) : root;
        }
        text += fmt::format("{}: root {}; {}\n", name, root, joined(roles, ", "));
    }
    return text;
}

std::string routes_text(const Network& network, NodeIndex node) {
    Table table;
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        if (const Location location = network.location(node, host); is_remote(location)) {
            const Route route = network.view(node).route(location);
            table.add_row({network.host_name(host), "by " + neighbours_text(network, node, route.next),
                           route.alternates.empty()
                               ? ""
                               : "or else " + neighbours_text(network, node, route.alternates)});
        }
    }
    return table.text();
}

std::string where_text(const Network& network, HostIndex host) {
    std::map<std::string, std::vector<std::string>> believers;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        if (!network.running(node)) {
            continue;
        }
        const Location location = network.location(node, host);
        std::string belief = is_local(location) ? "at " + network.name(node) : "unknown";
        for (const json& other : network.protocol(node).describe().value("switches", json::array())) {
            belief = other["location"] == index(location) ? "at " + text_of(other["name"]) : belief;
        }
        believers[belief].push_back(network.name(node));
    }
    std::string text;
    for (const auto& [belief, switches] : believers) {
        text += fmt::format("{}, for {}\n", belief, joined(switches));
    }
    return text;
}

std::string path_text(const Network& network, const Frame& frame, Tracer* tracer) {
    Walk walk{network};
    std::vector<std::string> crossings;
    std::vector<std::string> arrivals;
    for (const Hop& hop : tracer != nullptr ? tracer->follow(frame) : walk.follow(frame)) {
        if (!network.port(hop.from).peer) {
            arrivals.push_back(hosts_on(network, hop.from));
        } else {
            crossings.push_back(network.name(hop.from.node) + (hop.envelope ? "=>" : "->") +
                                far_end(network, hop.from));
        }
    }
    std::ranges::sort(arrivals);
    return fmt::format("crosses {}{}; reaches {}", joined(crossings),
                       (tracer != nullptr ? tracer->endless() : walk.endless()) ? " and so on" : "",
                       joined(arrivals));
}

std::string neighbours_text(const Network& network, NodeIndex node, PortSet ports) {
    std::vector<std::string> names;
    for (const PortId port : ports) {
        names.push_back(far_end(network, {node, port}));
    }
    return joined(names);
}

} // namespace meshtree::sim
