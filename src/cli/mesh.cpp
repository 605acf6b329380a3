#include "cli/mesh.hpp"

#include <algorithm>
#include <cstdlib>

#include "common/command_line.hpp"
#include "common/fields.hpp"
#include "common/management.hpp"
#include "common/safe_text.hpp"
#include "lab/lab.hpp"

namespace meshtree::cli {
namespace {

using End = Mesh::End;

/// Throws if it gives no answer.
void ask(Mesh::Switch& it) {
    json bridge = it.ask("show", {{"subject", "bridge"}});
    it.ports = it.ask("show", {{"subject", "ports"}});
    it.bridge = std::move(bridge);
    it.mac = it.bridge.at("mac");
}

Mesh::Switch look_in_lab(const lab::Lab& lab, std::size_t node, lab::SwitchStatus::State state) {
    using State = lab::SwitchStatus::State;
    Mesh::Switch it{.name = lab.layout().name_of(node), .socket = lab.socket(node)};
    if (state != State::running) {
        it.silence = state == State::frozen ? "is frozen" : "is not running";
    } else if (lab.layout().kind(node).make != lab::Make::meshtree) {
        it.silence = fmt::format("is of another make ({})", lab.layout().protocol(node));
    } else {
        try {
            ask(it);
        } catch (const std::runtime_error&) {
            it.silence = "gives no answer";
        }
    }
    return it;
}

Mesh look_at_lab(const std::string& name) {
    const lab::Lab lab{name};
    const lab::Status status = lab.status();
    const auto end = [](topology::End at) { return End{at.node, port_number(at.port)}; };
    Mesh mesh;
    for (std::size_t node = 0; node < lab.layout().switch_count(); ++node) {
        mesh.switches.push_back(look_in_lab(lab, node, status.switches[node].state));
    }
    for (const auto& [a, b] : lab.layout().wiring.links) {
        const lab::Cut cut = status.links[mesh.links.size()];
        mesh.links.push_back({end(a), end(b), cut != lab::Cut::none && cut != lab::Cut::b_to_a,
                              cut != lab::Cut::none && cut != lab::Cut::a_to_b});
    }
    for (const lab::Host& host : lab.layout().hosts) {
        mesh.hosts.push_back({host.name, host.mac, end(host.at), {host.ipv4, host.ipv6}});
    }
    return mesh;
}

/// One that is not yet known is added, as one that cannot be asked.
std::size_t node_of(Mesh& mesh, const std::string& mac, const json& name, const std::string& silence) {
    const auto found = std::ranges::find(mesh.switches, mac, &Mesh::Switch::mac);
    const auto node = static_cast<std::size_t>(found - mesh.switches.begin());
    if (found == mesh.switches.end()) {
        mesh.switches.push_back(
            {.name = name.is_null() ? mac : name.get<std::string>(), .mac = mac, .silence = silence});
    }
    return node;
}

/// The port that this one hears: its neighbour in the mesh, or else its link's designated port.
std::optional<End> heard_by(Mesh& mesh, const json& port) {
    const bool meshed = !member(port, "neighbour_mac").is_null();
    const json& tree = spanning_tree_of(port);
    const json& mac = meshed ? port.at("neighbour_mac") : member(tree, "designated_bridge_mac");
    if (mac.is_null() || (!meshed && tree.at("role") == "designated")) {
        return std::nullopt;
    }
    const std::size_t node = node_of(mesh, mac, member(port, "neighbour_name"), "answers on no --socket");
    return End{node, meshed ? port.at("neighbour_port") : tree.at("designated_port")};
}

/// A switch may be down just when the others are of interest, so it is an error only if all are.
Mesh ask_all(const std::vector<std::string>& sockets) {
    Mesh mesh;
    for (const std::string& socket : sockets) {
        Mesh::Switch it{.socket = socket};
        try {
            ask(it);
        } catch (const std::runtime_error& error) {
            if (mesh.switches.empty() && &socket == &sockets.back()) {
                throw;
            }
            fmt::print(stderr, "meshtree: warning: {}\n", safe_text(error.what()));
            continue;
        }
        it.name = it.bridge.at("name");
        if (std::ranges::count(mesh.switches, it.mac, &Mesh::Switch::mac) == 0) {
            mesh.switches.push_back(std::move(it));
        }
    }
    return mesh;
}

/// Adds the switches that one of the given ones can ask, and returns the links that it knows.
json extend(Mesh& mesh, std::size_t given) {
    const Mesh::Switch first = mesh.switches[given];
    if (!sees_the_mesh(first.bridge)) {
        return json::array();
    }
    for (const json& row : first.ask("show", {{"subject", "mesh"}})) {
        const std::string mac = row.at("mac");
        if (std::ranges::count(mesh.switches, mac, &Mesh::Switch::mac) != 0) {
            continue;
        }
        Mesh::Switch it{.name = row.at("name"), .mac = mac, .socket = first.socket, .remote = true};
        try {
            ask(it);
        } catch (const std::runtime_error&) {
            it.silence = "gives no answer";
        }
        mesh.switches.push_back(std::move(it));
    }
    return first.ask("show", {{"subject", "links"}});
}

void add_link(Mesh& mesh, End a, End b) {
    const auto is_the_same = [&](const Mesh::Link& link) {
        return std::minmax(link.a, link.b) == std::minmax(a, b);
    };
    if (std::ranges::none_of(mesh.links, is_the_same)) {
        mesh.links.push_back({a, b});
    }
}

Mesh look_at_sockets(const std::vector<std::string>& sockets) {
    Mesh mesh = ask_all(sockets);
    std::vector<json> links;
    for (std::size_t node = 0, given = mesh.switches.size(); node < given; ++node) {
        std::ranges::copy(extend(mesh, node), std::back_inserter(links));
    }
    const std::size_t asked = mesh.switches.size();
    for (const json& link : links) {
        const auto end = [&](const json& at) {
            const std::string silence = fmt::format("is beyond the view ({})", cell(link.at("view_ends")));
            return End{node_of(mesh, at.at("switch_mac"), at.at("switch_name"), silence), at.at("port")};
        };
        add_link(mesh, end(link.at("a")), end(link.at("b")));
    }
    for (std::size_t node = 0; node < asked; ++node) {
        const json ports = mesh.switches[node].ports; // The switches may move.
        for (const json& port : ports) {
            if (const std::optional<End> there = heard_by(mesh, port)) {
                add_link(mesh, {node, port.at("number")}, *there);
            }
        }
    }
    return mesh;
}

} // namespace

bool sees_the_mesh(const json& bridge) {
    return bridge.contains("unsaved");
}

const json& spanning_tree_of(const json& port) {
    return port.contains("state") ? port : member(port, "spanning_tree");
}

const json& Mesh::Switch::port(unsigned number) const {
    static const json none;
    const auto found =
        std::find_if(ports.begin(), ports.end(), [=](const json& row) { return row.at("number") == number; });
    return found == ports.end() ? none : *found;
}

json Mesh::Switch::ask(std::string_view command, json arguments) const {
    if (remote) {
        arguments["switch"] = mac;
    }
    return DaemonCall{socket, command, arguments, std::chrono::seconds{5}}.result();
}

/// On a shared segment, every port's link is to the designated one.
std::vector<End> Mesh::peers(End end) const {
    std::vector<End> ends{end};
    for (std::size_t at = 0; at < ends.size(); ++at) {
        for (const Link& link : links) {
            const End other = link.a == ends[at] ? link.b : link.a;
            if ((link.a == ends[at] || link.b == ends[at]) && std::ranges::count(ends, other) == 0) {
                ends.push_back(other);
            }
        }
    }
    ends.erase(ends.begin());
    return ends;
}

bool Mesh::loses_from(End end) const {
    return std::ranges::any_of(links, [=](const Link& link) {
        return (link.a == end && link.loses_from_a) || (link.b == end && link.loses_from_b);
    });
}

std::size_t Mesh::find_switch(const std::string& name) const {
    constexpr std::size_t most_listed = 16;
    std::string choices;
    for (std::size_t node = 0; node < switches.size(); ++node) {
        if (switches[node].name == name || switches[node].mac == name) {
            return node;
        }
        if (node <= most_listed) {
            choices +=
                fmt::format("{}{}", node > 0 ? ", " : "", node < most_listed ? switches[node].name : "...");
        }
    }
    throw std::invalid_argument{fmt::format("there is no switch called '{}'; choose from {}", name, choices)};
}

void MeshChoice::declare(CommandLine& line) {
    line.add()("socket", po::value(&sockets)->value_name("PATH"),
               "a switch's management socket; one will do for a mesh");
    line.add()("lab", po::value(&lab)->value_name("NAME"),
               "all the switches of a lab (default: the local switch, or with none the default lab)");
}

std::string MeshChoice::chosen_lab() const {
    if (!lab.empty() && !sockets.empty()) {
        throw std::invalid_argument{"--lab and --socket exclude each other; give one"};
    }
    const char* const chosen = std::getenv("MESHTREE_LAB");
    const std::string usual = chosen != nullptr ? chosen : lab::Plan{}.name;
    std::error_code unknown;
    const bool by_default =
        lab.empty() && sockets.empty() && !exists(default_socket_path(), unknown) && lab::Lab::is_up(usual);
    return by_default ? usual : lab;
}

Mesh MeshChoice::look() const {
    const std::string name = chosen_lab();
    return name.empty() ? look_at_sockets(all_sockets()) : look_at_lab(name);
}

std::vector<std::string> MeshChoice::all_sockets() const {
    const std::string name = chosen_lab();
    if (name.empty()) {
        return sockets.empty() ? std::vector<std::string>{default_socket_path()} : sockets;
    }
    std::vector<std::string> running;
    for (const Mesh::Switch& it : look_at_lab(name).switches) {
        if (it.silence.empty()) {
            running.push_back(it.socket);
        }
    }
    if (running.empty()) {
        throw std::runtime_error{fmt::format("no Meshtree switch of the lab '{}' is running", name)};
    }
    return running;
}

} // namespace meshtree::cli
