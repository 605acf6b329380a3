// What a script can ask of Fast path. A switch's state comes from what it tells `meshtree show`.
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "protocols/fastpath/sim/model.hpp"
#include "sim/engine/names.hpp"
#include "sim/script/script.hpp"
#include "sim/script/views.hpp"

namespace meshtree::sim {
namespace {

void show_levels(Script& script, Words /*words*/) {
    const Network& network = script.network();
    for (NodeIndex node = 0; node < network.size(); ++node) {
        if (network.running(node) && !network.is_legacy(node)) {
            const fastpath::View& view = fastpath::view_of(network.view(node));
            script.print(fmt::format("{}: level {}, up to {}, down to {}", network.name(node),
                                     network.protocol(node).describe()["bridge"]["level"].get<unsigned>(),
                                     neighbours_text(network, node, view.up_ports),
                                     neighbours_text(network, node, view.down_ports)));
        }
    }
}

void show_source_tree(Script& script, Words words) {
    const Network& network = script.network();
    const Mac root = Network::switch_mac(find_switch(network.topology(), words[0]));
    std::vector<std::string> branches;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        const auto* tree =
            network.running(node) ? fastpath::view_of(network.view(node)).tree_of(root) : nullptr;
        for (const PortId port : tree != nullptr ? tree->children : PortSet{}) {
            branches.push_back(network.name(node) + "-" + neighbours_text(network, node, {port}));
        }
    }
    script.print(branches.empty() ? "none" : fmt::to_string(fmt::join(branches, " ")));
}

void show_where(Script& script, Words words) {
    const Network& network = script.network();
    const HostIndex host = find_host(network, words[0]);
    std::vector<std::string> paths;
    std::vector<std::string> locks;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        if (const Location way = network.running(node) ? network.location(node, host) : Location::unknown;
            way != Location::unknown) {
            (way == fastpath::lock_at(port_of(way)) ? locks : paths)
                .push_back(network.name(node) + "->" + neighbours_text(network, node, {port_of(way)}));
        }
    }
    const auto listed = [](const std::vector<std::string>& ways) {
        return ways.empty() ? "none" : fmt::to_string(fmt::join(ways, " "));
    };
    script.print(fmt::format("paths {}; unconfirmed {}", listed(paths), listed(locks)));
}

/// Summed over the switches that are running.
void show_counters(Script& script, Words words) {
    const Network& network = script.network();
    std::vector<std::string> sums;
    for (const std::string& name : words) {
        std::uint64_t sum = 0;
        for (NodeIndex node = 0; node < network.size(); ++node) {
            if (network.running(node) && !network.is_legacy(node)) {
                const nlohmann::json counters = network.protocol(node).describe()["counters"];
                if (!counters.contains(name)) {
                    throw std::invalid_argument{
                        fmt::format("there is no counter '{}'; docs/fastpath.md lists them", name)};
                }
                sum += counters[name].get<std::uint64_t>();
            }
        }
        sums.push_back(fmt::format("{} {}", name, sum));
    }
    script.print(fmt::to_string(fmt::join(sums, ", ")));
}

/// Unlike `move`, it lets the script choose what the host says first.
void move_quietly(Script& script, Words words) {
    Network& network = script.network();
    network.move_host(find_host(network, words[0]), find_switch(network.topology(), words[1]));
}

constexpr std::array commands{
    ScriptCommand{"levels", "", show_levels},
    ScriptCommand{"source-tree", "SWITCH", show_source_tree},
    ScriptCommand{"where", "HOST", show_where},
    ScriptCommand{"count", "COUNTER...", show_counters},
    ScriptCommand{"move-quietly", "HOST SWITCH", move_quietly},
};

} // namespace

std::span<const ScriptCommand> fastpath_commands() {
    return commands;
}

} // namespace meshtree::sim
