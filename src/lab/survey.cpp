// A switch's own word that it has settled is not enough: it says so too while it has yet to notice a fault.
#include "lab/survey.hpp"

#include <algorithm>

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
        if (runs(status, node)) {
            switches[node].bridge = ask_switch(lab, node, "bridge");
            switches[node].ports = ask_switch(lab, node, "ports");
        }
    }
}

std::string Survey::obstacle() const {
    const std::vector<std::size_t> islands = working_islands(*this);
    for (std::size_t node = 0; node < switches.size(); ++node) {
        if (const std::string what = runs(status, node) ? obstacle_at(*this, node, islands) : "";
            !what.empty()) {
            return fmt::format("switch {} {}", layout.name_of(node), what);
        }
    }
    return "";
}

json Survey::fingerprint() const {
    json places = json::array();
    for (const Answers& answers : switches) {
        if (answers.bridge.is_object()) {
            places.push_back({answers.bridge.value("pvid", json{}), answers.bridge.at("topology_changes")});
        }
    }
    return places;
}

} // namespace meshtree::lab
