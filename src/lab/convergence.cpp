// Neighbours that run the same meshed protocol make a mesh, which uses every link within it. Seen from
// outside a mesh is one bridge, and the other links that forward must make a spanning tree of those bridges.
#include "lab/convergence.hpp"

#include <algorithm>
#include <functional>
#include <set>

#include <fmt/core.h>

namespace meshtree::lab {
namespace {

using topology::End;
using topology::Wiring;
using Groups = std::vector<std::size_t>; ///< For each switch, the first of its group.

class ConvergenceCheck {
public:
    explicit ConvergenceCheck(const Survey& survey) : survey_{survey}, layout_{survey.layout} {}

    std::string obstacle() {
        if (std::string what = at_any_switch(&ConvergenceCheck::port_obstacle); !what.empty()) {
            return what;
        }
        meshes_ = groups([this](std::size_t link) { return is_within_a_mesh(link); });
        domains_ = groups([this](std::size_t link) {
            const auto& [a, b] = layout_.wiring.links[link];
            return !layout_.kind(a.node).drops_bpdus && !layout_.kind(b.node).drops_bpdus;
        });
        for (const auto check : {&ConvergenceCheck::mesh_obstacle, &ConvergenceCheck::root_obstacle}) {
            if (std::string what = at_any_switch(check); !what.empty()) {
                return what;
            }
        }
        return has_spanning_tree() ? "" : "the links that forward are no spanning tree";
    }

private:
    std::string at_any_switch(std::string (ConvergenceCheck::*check)(std::size_t) const) const {
        for (std::size_t node = 0; node < layout_.switch_count(); ++node) {
            if (const std::string what = runs(node) ? (this->*check)(node) : ""; !what.empty()) {
                return fmt::format("switch {} {}", layout_.name_of(node), what);
            }
        }
        return "";
    }

    std::string port_obstacle(std::size_t node) const {
        const SwitchState& state = survey_.switches[node];
        if (!state.answers) {
            return "does not answer";
        }
        for (const PortId id : PortSet::first(state.ports.size())) {
            const PortState& port = survey_.port({node, id});
            if (layout_.kind(node).traits.meshed && !role_fits({node, id})) {
                return fmt::format("has port {} in the role '{}'", port_number(id), port.role);
            }
            if (!port.guarded && !port.state.empty() && !state_fits({node, id})) {
                return fmt::format("has port {} in the state '{}'", port_number(id), port.state);
            }
        }
        return state.settled ? "" : "has not settled";
    }

    bool role_fits(End end) const {
        const Wiring::Port& wired = wired_at(end);
        const PortState& port = survey_.port(end);
        if (!wired.peer) {
            return port.guarded || (port.forwards && !port.in_mesh);
        }
        if ((port.role == "down") != (survey_.status.links[wired.index] == Cut::carrier)) {
            return false;
        }
        return port.in_mesh == (works(wired.index) && joins_like_with_like(wired.index));
    }

    bool state_fits(End end) const {
        const Wiring::Port& wired = wired_at(end);
        const std::string& state = survey_.port(end).state;
        if (!wired.peer) {
            return state == "forwarding";
        }
        const Cut cut = survey_.status.links[wired.index];
        const Cut inbound = layout_.wiring.links[wired.index].a == end ? Cut::b_to_a : Cut::a_to_b;
        if (cut == Cut::carrier) {
            return state == "disabled";
        }
        if (cut == Cut::silent || cut == inbound || !runs(wired.peer->node)) {
            return state == "forwarding" && !survey_.port(end).is_root_port; // What it had heard has aged.
        }
        return state == "forwarding" || state == "blocking" || cut != Cut::none;
    }

    std::string mesh_obstacle(std::size_t node) const {
        if (!layout_.kind(node).traits.meshed) {
            return "";
        }
        const SwitchState& state = survey_.switches[node];
        const std::vector<std::size_t> mesh = electorate(meshes_, node);
        if (state.root_mac != survey_.switches[mesh.front()].mac) {
            return fmt::format("does not follow {} as root", layout_.name_of(mesh.front()));
        }
        // An ABridge with no access port roots no tree, and so is known to no other.
        const auto known = static_cast<std::size_t>(std::ranges::count_if(
            mesh, [&](std::size_t other) { return other == node || !survey_.switches[other].transit_only; }));
        if (state.switches != known) {
            return fmt::format("has routes to {} switches, not {}", state.switches, known);
        }
        return "";
    }

    std::string root_obstacle(std::size_t node) const {
        const std::string& root = survey_.switches[node].spanning_tree_root_mac;
        if (root.empty()) {
            return "";
        }
        const std::vector<std::size_t> domain = electorate(domains_, node);
        const auto may_be_root = [&](std::size_t other) {
            return (other == domain.front() || layout_.kind(other).traits.edge_is_root) &&
                   survey_.switches[other].mac == root;
        };
        return std::ranges::any_of(domain, may_be_root)
                   ? ""
                   : fmt::format("does not follow {} as root of the spanning tree",
                                 layout_.name_of(domain.front()));
    }

    bool has_spanning_tree() const {
        topology::Topology tree{.switches = layout_.plan.topology.switches};
        for (std::size_t node = 0; node < meshes_.size(); ++node) {
            if (meshes_[node] != node) {
                tree.links.push_back({meshes_[node], node});
            }
        }
        for (std::size_t link = 0; link < layout_.wiring.links.size(); ++link) {
            const auto& [a, b] = layout_.wiring.links[link];
            if (works(link) && !is_within_a_mesh(link) && survey_.port(a).forwards &&
                survey_.port(b).forwards) {
                tree.links.push_back({a.node, b.node});
            }
        }
        const Groups working = groups([](std::size_t) { return true; });
        return islands(tree) == working &&
               tree.links.size() + std::set(working.begin(), working.end()).size() == working.size();
    }

    /// The switches of a node's group that could be its root, the best first.
    std::vector<std::size_t> electorate(const Groups& of, std::size_t node) const {
        std::vector<std::size_t> members;
        for (std::size_t other = 0; other < of.size(); ++other) {
            if (of[other] == of[node] && layout_.kind(other).make != Make::unmanaged) {
                members.push_back(other);
            }
        }
        std::ranges::sort(members, {}, [this](std::size_t member) {
            return std::tie(survey_.switches[member].priority, survey_.switches[member].mac);
        });
        return members;
    }

    /// By the working links that `joins` chooses.
    Groups groups(const std::function<bool(std::size_t link)>& joins) const {
        topology::Topology chosen{.switches = layout_.plan.topology.switches};
        for (std::size_t link = 0; link < layout_.wiring.links.size(); ++link) {
            if (works(link) && joins(link)) {
                chosen.links.push_back(layout_.plan.topology.links[link]);
            }
        }
        return islands(chosen);
    }

    bool is_within_a_mesh(std::size_t link) const {
        return survey_.port(layout_.wiring.links[link].a).in_mesh;
    }

    bool joins_like_with_like(std::size_t link) const {
        const auto& [a, b] = layout_.wiring.links[link];
        return a.node != b.node && layout_.protocol(a.node) == layout_.protocol(b.node) &&
               !(survey_.port(a).key_mismatch && survey_.port(b).key_mismatch);
    }

    /// A guard that has closed a port has cut its link, as it was told to.
    bool works(std::size_t link) const {
        const auto& [a, b] = layout_.wiring.links[link];
        return survey_.status.links[link] == Cut::none && runs(a.node) && runs(b.node) &&
               !survey_.port(a).guarded && !survey_.port(b).guarded;
    }

    bool runs(std::size_t node) const {
        return survey_.status.switches[node].state == SwitchStatus::State::running;
    }

    const Wiring::Port& wired_at(End end) const {
        return layout_.wiring.switches[end.node].ports[index(end.port)];
    }

    const Survey& survey_;
    const Layout& layout_;
    Groups meshes_;
    Groups domains_; ///< As far as BPDUs reach.
};

} // namespace

std::string find_obstacle(const Survey& survey) {
    return ConvergenceCheck{survey}.obstacle();
}

} // namespace meshtree::lab
