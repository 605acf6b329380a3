// AMSTP in the simulator.
#include <nlohmann/json.hpp>

#include "amstp/bridge.hpp"
#include "pipelines/amstp/frame.hpp"
#include "protocols/amstp/campus/command.hpp"
#include "protocols/amstp/sim/instance_trees.hpp"
#include "sim/checks/edge_cycles.hpp"
#include "sim/engine/names.hpp"
#include "sim/engine/pipeline.hpp"
#include "sim/script/script.hpp"
#include "sim/script/settings.hpp"
#include "sim/script/views.hpp"

namespace meshtree::sim {
namespace {

/// Each switch's part in one instance: its parent, and its children.
std::string instance_text(const Network& network, const std::string& root) {
    const Mac address = Network::switch_mac(find_switch(network.topology(), root));
    std::string text;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        const ForwardingView& view = network.view(node);
        const AmstpView& trees = AmstpView::of(view);
        const Location location = trees.roots->find(HostKey{address});
        if (!network.running(node) || location == Location::unknown) {
            continue;
        }
        text += network.name(node) + ":";
        for (const auto& [word, ports] : {std::pair{"parent", view.route(location).next},
                                          std::pair{"alternates", view.route(location).alternates},
                                          std::pair{"children", trees.branches_of(location)}}) {
            text += ports.empty() ? "" : fmt::format(" {} {};", word, neighbours_text(network, node, ports));
        }
        text.back() = '\n';
    }
    return text.empty() ? "no switch has that instance" : text;
}

constexpr std::array own_settings{
    Setting{"nrstp", "on|off", "AMSTP sends one BPDU for each instance (off)",
            set_switch<&amstp::Config::nrstp>},
    Setting{"max-hops", "N", "that an AMSTP instance reaches (255)",
            set_number<1, 255, &amstp::Config::max_hops>},
};

constexpr std::array commands{
    ScriptCommand{"instance", "ROOT", [](Script& s, Words w) { s.print(instance_text(s.network(), w[0])); }},
};

constexpr std::array figures{Figure{"records", "AM-records"}};

constexpr std::array subcommands{
    Subcommand{"campus", "Simulate the ARP of many hosts, with registrars and without", run_campus_command},
};

std::vector<std::string> vary(Random& random) {
    return {fmt::format("set nrstp {}", random.pick({"off", "off", "off", "on"}))};
}

class AmstpModel final : public TableModel {
public:
    explicit AmstpModel(Network& network) : TableModel{network, dataplane::process_amstp<TableHooks>} {}

    bool is_keep_alive(End /*from*/, ByteView frame) override { return amstp::is_keep_alive(frame); }
    void choose_invariants(Checker& checker) const override {
        checker.add<InstanceTrees>();
        checker.add<EdgeCycles>();
    }
    Traits traits() const override { return {.withdraws_hosts = false}; }

    /// Remote hosts are learned from their frames. Those that many switches lack broadcast, and then the
    /// others speak to the few that lack them, which in a large network is far less work.
    void warm_up(Simulation& /*simulation*/) override {
        Unaware unaware = find_unaware();
        // With legacy switches about, the right location is not simply the host's own switch.
        const auto many = [this](const std::vector<HostIndex>& hosts) {
            return hosts.size() * 16 > network().host_count() || !network().parameters().legacy.empty();
        };
        for (HostIndex host = 0; host < unaware.size(); ++host) {
            if (many(unaware[host]) && network().running(network().host_port(host).node)) {
                network().traffic().send(host, Frame::everyone);
                unaware[host].clear();
            }
        }
        while (network().traffic().frames_in_flight() != 0) {
            network().run_for(std::chrono::milliseconds{1});
        }
        for (HostIndex host = 0; host < unaware.size(); ++host) {
            for (const HostIndex other : unaware[host]) {
                network().traffic().send(host, other);
            }
        }
    }

    void add_figures(nlohmann::ordered_json& report) const override {
        std::uint64_t records = 0;
        for (NodeIndex node = 0; node < network().size(); ++node) {
            if (const auto* bridge = dynamic_cast<const amstp::Bridge*>(&network().protocol(node))) {
                records += bridge->forest().counters().records_sent;
            }
        }
        report["records"] = records;
    }

private:
    /// For each host, those whose switches could reach it and do not know where it is.
    using Unaware = std::vector<std::vector<HostIndex>>;

    Unaware find_unaware() const {
        const std::vector<NodeIndex> parts = components(network());
        Unaware unaware(network().host_count());
        for (HostIndex other = 0; other < unaware.size(); ++other) {
            const NodeIndex node = network().host_port(other).node;
            const InstanceRoots& roots = *AmstpView::of(network().view(node)).roots;
            for (HostIndex host = 0; host < unaware.size(); ++host) {
                const NodeIndex home = network().host_port(host).node;
                if (node != home && parts[node] == parts[home] &&
                    roots.at(network().location(node, host)) != HostKey{Network::switch_mac(home)}) {
                    unaware[host].push_back(other);
                }
            }
        }
        return unaware;
    }
};

} // namespace

ProtocolModel amstp_model() {
    return {.attach = [](Network& network) { return std::make_unique<AmstpModel>(network); },
            .settings = own_settings,
            .commands = commands,
            .figures = figures,
            .vary = vary,
            .subcommands = subcommands};
}

} // namespace meshtree::sim
