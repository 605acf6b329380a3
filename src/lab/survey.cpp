// A switch's own word that it has settled is not enough: it says so too while it has yet to notice a fault.
#include "lab/survey.hpp"

#include <algorithm>
#include <set>

#include "common/management.hpp"

namespace meshtree::lab {
namespace {

using nlohmann::json;

bool runs(const Status& status, std::size_t node) {
    return status.switches[node].state == SwitchStatus::State::running;
}

bool joins_two_switches(const Survey& survey, std::size_t link) {
    const topology::Link& ends = survey.layout.plan.topology.links[link];
    return survey.status.links[link] == Cut::none && ends.a != ends.b && runs(survey.status, ends.a) &&
           runs(survey.status, ends.b);
}

std::vector<std::size_t> working_islands(const Survey& survey) {
    topology::Topology working{.switches = survey.layout.plan.topology.switches};
    for (std::size_t link = 0; link < survey.status.links.size(); ++link) {
        if (joins_two_switches(survey, link)) {
            working.links.push_back(survey.layout.plan.topology.links[link]);
        }
    }
    return islands(working);
}

bool role_fits(const Survey& survey, const topology::Wiring::Port& port, const std::string& role) {
    if (!port.peer) {
        return role == "host";
    }
    if (joins_two_switches(survey, port.index)) {
        return role == "mt";
    }
    return role != "mt" && (role == "down") == (survey.status.links[port.index] == Cut::carrier);
}

std::string obstacle_at(const Survey& survey, std::size_t node, const std::vector<std::size_t>& islands) {
    const auto& [bridge, ports] = survey.switches[node];
    const auto& wired = survey.layout.wiring.switches[node].ports;
    if (bridge.is_null() || ports.size() < wired.size()) {
        return "does not answer";
    }
    for (std::size_t port = 0; port < wired.size(); ++port) {
        if (const std::string role = ports[port].at("role"); !role_fits(survey, wired[port], role)) {
            return fmt::format("has port {} in the role '{}'", port_number(port_at(port)), role);
        }
    }
    if (bridge.at("settled") != true) {
        return "has not settled";
    }
    // Priorities and addresses rise in the topology's order, so an island's first switch must be its root.
    const json& root = survey.switches[islands[node]].bridge;
    if (root.at("is_root") != true || bridge.at("root_mac") != root.at("root_mac")) {
        return fmt::format("does not follow {} as root", survey.layout.name_of(islands[node]));
    }
    if (const auto size = std::ranges::count(islands, islands[node]); bridge.at("switches") != size) {
        return fmt::format("has routes to {} switches, not {}", bridge.at("switches").dump(), size);
    }
    return "";
}

Survey::Answers ask_peer(const Lab& lab, std::size_t node) {
    try {
        const PeerState peer = lab.look_at_peer(node);
        const std::string mac = to_string(port_mac({node, port_at(0)}));
        json ports = json::array();
        for (const std::string& state : peer.ports) {
            ports.push_back({{"role", state}});
        }
        return {{{"mac", mac}, {"is_root", peer.is_root}, {"root_mac", peer.is_root ? json(mac) : json{}}},
                ports};
    } catch (const std::runtime_error&) {
        return {};
    }
}

std::string peer_obstacle_at(const Survey& survey, std::size_t node,
                             const std::vector<std::size_t>& islands) {
    const auto& [bridge, ports] = survey.switches[node];
    const auto& wired = survey.layout.wiring.switches[node].ports;
    if (bridge.is_null() || ports.size() < wired.size()) {
        return "does not answer";
    }
    for (std::size_t port = 0; port < wired.size(); ++port) {
        const std::string state = ports[port].at("role");
        const bool is_link = wired[port].peer.has_value();
        const bool may_rest =
            is_link && (state == "blocking" || !joins_two_switches(survey, wired[port].index));
        if (state != "forwarding" && !may_rest) {
            return fmt::format("has port {} in the state '{}'", port_number(port_at(port)), state);
        }
    }
    if (bridge.at("is_root") != (islands[node] == node)) {
        return islands[node] == node ? "is not root" : "takes itself for root";
    }
    return "";
}

/// Whether the working links that forward at both ends join each island, and close no loop.
bool has_spanning_tree(const Survey& survey, const std::vector<std::size_t>& working) {
    const auto forwards = [&](topology::End end) {
        return survey.switches[end.node].ports[index(end.port)].at("role") == "forwarding";
    };
    topology::Topology tree{.switches = survey.layout.plan.topology.switches};
    for (std::size_t link = 0; link < survey.status.links.size(); ++link) {
        const auto& [a, b] = survey.layout.wiring.links[link];
        if (joins_two_switches(survey, link) && forwards(a) && forwards(b)) {
            tree.links.push_back({a.node, b.node});
        }
    }
    return islands(tree) == working &&
           tree.links.size() + std::set(working.begin(), working.end()).size() == working.size();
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
        if (runs(status, node) && make_of(layout.plan.protocol) != Make::meshtree) {
            switches[node] = ask_peer(lab, node);
        } else if (runs(status, node)) {
            switches[node].bridge = ask_switch(lab, node, "bridge");
            switches[node].ports = ask_switch(lab, node, "ports");
        }
    }
}

std::string Survey::obstacle() const {
    const std::vector<std::size_t> islands = working_islands(*this);
    const bool of_peers = make_of(layout.plan.protocol) != Make::meshtree;
    const auto find = of_peers ? peer_obstacle_at : obstacle_at;
    for (std::size_t node = 0; node < switches.size(); ++node) {
        if (const std::string what = runs(status, node) ? find(*this, node, islands) : ""; !what.empty()) {
            return fmt::format("switch {} {}", layout.name_of(node), what);
        }
    }
    return of_peers && !has_spanning_tree(*this, islands) ? "the links that forward are no spanning tree"
                                                          : "";
}

json Survey::fingerprint() const {
    json places = json::array();
    for (const Answers& answers : switches) {
        if (answers.bridge.is_object()) {
            places.push_back(
                {answers.bridge.value("pvid", json{}), answers.bridge.value("topology_changes", json{})});
        }
    }
    return places;
}

} // namespace meshtree::lab
