// An ABridge's state in words: the log lines, and the JSON of `meshtree show`.
#include <nlohmann/json.hpp>

#include "amstp/bridge.hpp"
#include "base/port_numbers.hpp"
#include "link/role_words.hpp"

namespace meshtree::amstp {
namespace {

using nlohmann::json;

/// By stp::Role.
constexpr std::array tree_roles{"disabled", "root", "designated", "alternate", "backup"};

const char* role_word(link::Role role) {
    if (role == link::Role::mesh || role == link::Role::host) {
        return role == link::Role::mesh ? "core" : "access";
    }
    return link::words(role).role;
}

std::string name_of(const Forest& forest, Mac bridge) {
    const std::string_view name = forest.name_of(bridge);
    return name.empty() ? to_string(bridge) : std::string{name};
}

} // namespace

json Links::describe_port(PortId port) const {
    const link::Adjacency& adjacency = (*this)[port];
    const auto& neighbour = adjacency.neighbour();
    json keys = describe_link(port);
    keys.update({{"role", role_word(adjacency.role())},
                 {"cost", adjacency.path_cost()},
                 {"neighbour_name", neighbour ? json(name_of(forest_, neighbour->bridge.mac)) : json()}});
    return keys;
}

json Links::describe_counters() const {
    json all = describe_link_counters();
    all.update({{"records_sent", forest_.counters().records_sent},
                {"records_received", forest_.counters().records_received},
                {"records_refused", forest_.counters().records_refused},
                {"queries_sent", forest_.counters().queries_sent},
                {"frames_unknown_version", unknown_version_},
                {"frames_malformed", malformed_}});
    return all;
}

json Bridge::summary() const {
    json ports = json::array();
    for (const PortId port : links_.all()) {
        ports.push_back(links_.describe_port(port));
        ports.back()["spanning_tree"] = edge_.describe_port(port);
    }
    json bridge = describe_bridge();
    bridge["switches"] = forest_.others_reached() + 1;
    json counters = links_.describe_counters();
    for (const json& more :
         {arp_.describe_counters(), hosts_.describe_counters(), edge_.describe_counters()}) {
        counters.update(more);
    }
    return {{"bridge", std::move(bridge)}, {"ports", std::move(ports)}, {"counters", std::move(counters)}};
}

json Bridge::describe() const {
    json state = summary();
    for (const char* subject : {"vids", "instances", "switches"}) {
        json& rows = state[subject] = json::array();
        for (std::optional<std::size_t> cursor = 0; cursor;) {
            cursor = list(subject, *cursor, rows);
        }
    }
    return state;
}

std::optional<std::size_t> Bridge::list(std::string_view subject, std::size_t cursor, json& rows) const {
    if (subject == "instances" && cursor == 0) {
        rows.push_back(describe_instance(forest_.base()));
    }
    const std::size_t end = subject == "instances" || subject == "switches" ? index(forest_.end()) : 0;
    cursor = std::max(cursor, first_remote_location);
    for (const std::size_t last = std::min(end, cursor + rows_per_call); cursor < last; ++cursor) {
        const Instance* instance = forest_.at(static_cast<Location>(cursor));
        if (instance == nullptr || !instance->reaches_root()) {
            continue;
        }
        if (subject == "instances") {
            rows.push_back(describe_instance(*instance));
        } else if (instance->root().mac != self_.mac) {
            rows.push_back({{"mac", to_string(instance->root().mac)},
                            {"name", name_of(forest_, instance->root().mac)},
                            {"location", cursor},
                            {"next_ports", numbers(instance->route().next)},
                            {"alternate_ports", numbers(instance->route().alternates)}});
        }
    }
    return cursor < end ? std::optional{cursor} : std::nullopt;
}

json Bridge::describe_bridge() const {
    const BridgeId root = forest_.base().root();
    json registrars = json::array();
    for (const Mac registrar : forest_.registrars()) {
        registrars.push_back(to_string(registrar));
    }
    return {{"protocol", "amstp"},
            {"root_mac", to_string(root.mac)},
            {"root_name", name_of(forest_, root.mac)},
            {"root_priority", root.priority},
            {"is_root", root == self_},
            {"root_port", number(forest_.base().tree().root_port())},
            {"transit_only", !forest_.reaches(self_.mac)},
            {"nrstp", config_.nrstp},
            {"registrar", config_.registrar},
            {"registrars", std::move(registrars)},
            {"settled", settled()},
            {"fullest_port", number(hosts_.fullest_port())},
            {"topology_changes", topology_changes_},
            {"spanning_tree", edge_.describe_bridge()}};
}

json Bridge::describe_instance(const Instance& instance) const {
    const stp::Tree& tree = instance.tree();
    json roles = json::array();
    for (const PortId port : links_.all()) {
        roles.push_back(tree_roles.at(static_cast<std::size_t>(tree.role(port))));
    }
    return {{"kind", &instance == &forest_.base() ? "base" : "self-rooted"},
            {"root_mac", to_string(instance.root().mac)},
            {"root_name", name_of(forest_, instance.root().mac)},
            {"root_port", number(tree.root_port())},
            {"cost", instance.cost()},
            {"remaining_hops", instance.remaining_hops()},
            {"registrar", instance.registrar()},
            {"ports", numbers(tree.forwarding())},
            {"branches", numbers(instance.branches())},
            {"roles", std::move(roles)}};
}

} // namespace meshtree::amstp
