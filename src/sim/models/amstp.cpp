#include "sim/models/amstp.hpp"

#include <nlohmann/json.hpp>

#include "amstp/bridge.hpp"
#include "pipelines/amstp/decision.hpp"
#include "sim/invariants/edge_cycles.hpp"
#include "sim/invariants/instance_trees.hpp"
#include "sim/names.hpp"
#include "sim/script.hpp"
#include "sim/settings.hpp"
#include "sim/views.hpp"

namespace meshtree::sim {
namespace {

using dataplane::AmstpDecision;
using dataplane::DropReason;

constexpr std::uint32_t first_egress = flood_from(0).way + 1; // An envelope's way to node 0.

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
            set_switch<&Parameters::amstp, &AmstpConfig::nrstp>},
    Setting{"max-hops", "N", "that an AMSTP instance reaches (255)",
            set_number<1, 255, &Parameters::amstp, &AmstpConfig::max_hops>},
};

constexpr std::array commands{
    ScriptCommand{"instance", "ROOT", [](Script& s, Words w) { s.print(instance_text(s.network(), w[0])); }},
};

constexpr std::array figures{Figure{"records", "AM-records"}};

std::vector<std::string> vary(Random& random) {
    return {fmt::format("set nrstp {}", random.pick({"off", "off", "off", "on"}))};
}

class AmstpModel final : public Model {
public:
    using Model::Model;

    Decision decide(const Arrival& arrival) const override {
        return translate(arrival, as_workers_do(arrival));
    }

    Decision forward(const Arrival& arrival) override {
        const AmstpDecision decision = as_workers_do(arrival);
        const HostIndex host = arrival.frame.source;
        if (decision.source != Location::unknown &&
            decision.source != network().location(arrival.at.node, host)) {
            is_local(decision.source) ? network().report_host(arrival.at, host)
                                      : network().report_remote_host(arrival.at.node, host, decision.source);
        }
        return translate(arrival, decision);
    }

    bool is_keep_alive(End /*from*/, ByteView frame) override { return amstp::is_keep_alive(frame); }
    void choose_invariants(Checker& checker) const override {
        checker.add<InstanceTrees>();
        checker.add<EdgeCycles>();
    }
    Habits habits() const override { return {.withdraws_hosts = false}; }

    /// Remote hosts are learned from their frames. Those that many switches lack broadcast, and then the
    /// others speak to the few that lack them, which in a large network is far less work.
    void warm_up(Simulation& /*simulation*/) override {
        Strangers strangers = find_strangers();
        // With legacy switches about, the right location is not simply the host's own switch.
        const auto many = [this](const std::vector<HostIndex>& hosts) {
            return hosts.size() * 16 > network().host_count() || !network().parameters().legacy.empty();
        };
        for (HostIndex host = 0; host < strangers.size(); ++host) {
            if (many(strangers[host]) && network().running(network().host_port(host).node)) {
                network().send(host, Frame::everyone);
                strangers[host].clear();
            }
        }
        while (network().frames_in_flight() != 0) {
            network().run_for(std::chrono::milliseconds{1});
        }
        for (HostIndex host = 0; host < strangers.size(); ++host) {
            for (const HostIndex other : strangers[host]) {
                network().send(host, other);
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
    using Strangers = std::vector<std::vector<HostIndex>>;

    AmstpDecision as_workers_do(const Arrival& arrival) const {
        const auto& [at, frame, envelope] = arrival;
        const ForwardingView& view = network().view(at.node);
        const Mac egress =
            envelope.way >= first_egress ? Network::switch_mac(envelope.way - first_egress) : amstp_flood_mac;
        const dataplane::AmstpFacts facts{.ingress = at.port,
                                          .encapsulated = static_cast<bool>(envelope),
                                          .outer_destination = HostKey{egress},
                                          .outer_source = HostKey{Network::switch_mac(envelope.origin)},
                                          .destination_address =
                                              frame.to_group() ? broadcast_mac
                                                               : Network::host_key(frame.destination).mac(),
                                          .destination = network().location(at.node, frame.destination)};
        return dataplane::decide_amstp(view, AmstpView::of(view), network().ports_up(at.node), facts);
    }

    static Decision translate(const Arrival& arrival, const AmstpDecision& decision) {
        Envelope envelope = arrival.envelope;
        if (!envelope) {
            envelope = flood_from(arrival.at.node);
            if (decision.egress != HostKey{} && decision.egress.mac() != amstp_flood_mac) {
                envelope.way =
                    first_egress + static_cast<std::uint32_t>(Network::switch_with(decision.egress.mac()));
            }
        }
        return {.plain = decision.access,
                .wrapped = decision.core,
                .envelope = envelope,
                .admitted = !decision.drop || decision.drop == DropReason::no_egress,
                .flooded = !arrival.frame.to_group() && !decision.core.empty() && envelope.way < first_egress,
                .any_source = arrival.envelope.way >= first_egress};
    }

    Strangers find_strangers() const {
        const std::vector<NodeIndex> parts = components(network());
        Strangers strangers(network().host_count());
        for (HostIndex other = 0; other < strangers.size(); ++other) {
            const NodeIndex node = network().host_port(other).node;
            const InstanceRoots& roots = *AmstpView::of(network().view(node)).roots;
            for (HostIndex host = 0; host < strangers.size(); ++host) {
                const NodeIndex home = network().host_port(host).node;
                if (node != home && parts[node] == parts[home] &&
                    roots.at(network().location(node, host)) != HostKey{Network::switch_mac(home)}) {
                    strangers[host].push_back(other);
                }
            }
        }
        return strangers;
    }
};

} // namespace

ProtocolModel amstp_model() {
    return {.name = "amstp",
            .attach = [](Network& network) { return std::make_unique<AmstpModel>(network); },
            .settings = own_settings,
            .commands = commands,
            .figures = figures,
            .vary = vary};
}

} // namespace meshtree::sim
