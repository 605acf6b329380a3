#include "sim/models/fastpath.hpp"

#include <nlohmann/json.hpp>

#include "edge/edge.hpp"
#include "fastpath/codec.hpp"
#include "sim/invariants/edge_cycles.hpp"
#include "sim/invariants/turn_cycles.hpp"
#include "sim/report.hpp"
#include "sim/settings.hpp"
#include "sim/simulation.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using dataplane::Form;
using Outcome = dataplane::PathDecision::Outcome;

constexpr std::array own_settings{
    Setting{"lock-time", "TIME", "of a path that no unicast confirms (500ms)",
            set_duration<&Parameters::fastpath, &FastpathConfig::lock_time>},
    Setting{"beacon-interval", "TIME", "of the bridges' trees (1s)",
            set_duration<&Parameters::fastpath, &FastpathConfig::beacon_interval>},
};

constexpr std::array figures{
    Figure{"turns_prohibited", "Share of turns prohibited (Fast path's slides: 0.08 to 0.25)"},
};

std::vector<std::string> vary(Random& random) {
    return {fmt::format("set lock-time {}", random.pick({"500ms", "500ms", "200ms", "2s"})),
            fmt::format("set beacon-interval {}", random.pick({"1s", "1s", "200ms"}))};
}

Decision translate(const dataplane::PathDecision& decision, const Arrival& arrival) {
    const auto origin =
        arrival.envelope ? arrival.envelope.origin : static_cast<std::uint32_t>(arrival.at.node);
    return {.plain = decision.plain,
            .wrapped = decision.wrapped,
            .envelope = {static_cast<std::uint32_t>(decision.form), origin},
            .admitted = decision.drop != dataplane::DropReason::port_blocked,
            .flooded = decision.outcome == Outcome::flooded && !arrival.frame.to_group(),
            .held = decision.outcome == Outcome::ask};
}

} // namespace

ProtocolModel fastpath_model() {
    return {.name = "fastpath",
            .attach = [](Network& network) { return std::make_unique<FastpathModel>(network); },
            .settings = own_settings,
            .commands = fastpath_commands(),
            .figures = figures,
            .vary = vary};
}

FastpathModel::FastpathModel(Network& network) : Model{network}, managers_(network.size()) {}

void FastpathModel::on_boot(NodeIndex node, BridgeConfig& config) {
    managers_[node] = std::make_unique<dataplane::PathTableManager>(
        dataplane::PathTable::Settings{.max_hosts = config.max_hosts, .seed = config.seed}, Duration{},
        [this, node] { return network().local_time(node); });
}

void FastpathModel::on_made(NodeIndex node, Protocol& protocol) {
    dynamic_cast<fastpath::TableReader&>(protocol).attach(*managers_[node]);
}

void FastpathModel::on_turn(const Turn& turn) {
    if (dataplane::PathTableManager* manager = managers_[turn.node].get()) {
        if (turn.effects.view_changed) {
            manager->publish(network().view(turn.node));
        }
        manager->apply(turn.effects.hosts);
        manager->sweep(network().local_time(turn.node));
    }
}

template <typename Table>
dataplane::PathDecision FastpathModel::decide_with(Table& table, const Arrival& arrival) const {
    const auto [node, port] = arrival.at;
    const ForwardingView& view = network().view(node);
    const auto form = static_cast<Form>(arrival.envelope.way);
    const Mac root = Network::switch_mac(arrival.envelope.origin);
    return dataplane::decide_fastpath(
        view, network().ports_up(node), table, network().local_time(node),
        {port, form, Network::host_key(arrival.frame.source),
         HostKey{Network::address_of(arrival.frame.destination)}, network().parameters().frame_size,
         form == Form::in_tree ? fastpath::view_of(view).tree_of(root) : nullptr});
}

Decision FastpathModel::decide(const Arrival& arrival) const {
    dataplane::ReadOnlyPathTable table{managers_[arrival.at.node]->table()};
    return translate(decide_with(table, arrival), arrival);
}

Decision FastpathModel::forward(const Arrival& arrival) {
    dataplane::PathTable& table = managers_[arrival.at.node]->table();
    const dataplane::PathDecision decision = decide_with(table, arrival);
    if (decision.report) {
        network().report_host(arrival.at, arrival.frame.source);
    }
    if (decision.wants_tree) {
        table.note_multicast();
    }
    if (decision.outcome == Outcome::ask) {
        network().hand_to_core(arrival.at, network().bytes_of(arrival.frame));
    }
    return translate(decision, arrival);
}

Location FastpathModel::locate(NodeIndex node, HostIndex host) const {
    return managers_[node]->locate(Network::host_key(host));
}

bool FastpathModel::is_stranger(NodeIndex node, HostIndex host) const {
    return managers_[node]->table().find(HostKey{Network::address_of(host)}).confirmed == 0;
}

std::optional<Model::Unwrapped> FastpathModel::unwrap(ByteView bytes) const {
    if ((bytes[Mac::size] & 1) == 0) {
        return Model::unwrap(bytes);
    }
    unmarked_.assign(bytes.begin(), bytes.end());
    unmarked_[Mac::size] ^= 1;
    return Unwrapped{unmarked_, {.way = static_cast<std::uint32_t>(Form::marked)}};
}

bool FastpathModel::is_keep_alive(End /*from*/, ByteView frame) {
    return fastpath::is_keep_alive(frame) || edge::is_keep_alive(frame);
}

void FastpathModel::choose_invariants(Checker& checker) const {
    checker.add<EdgeCycles>();
    checker.add<TurnCycles>();
}

Pace FastpathModel::pace() const {
    Pace pace = Model::pace();
    pace.holding = 30ms;
    return pace;
}

Habits FastpathModel::habits() const {
    return {
        .multicast_differs = true, .withdraws_hosts = false, .frames_make_paths = true, .keeps_tables = true};
}

/// Each such host costs several messages on every link, after every failure. A large network has only a few.
bool FastpathModel::sends_every_kind(HostIndex host) const {
    constexpr std::size_t most = 24;
    constexpr std::size_t few = 4;
    const std::size_t hosts = network().host_count();
    return hosts <= most || host % ((hosts + few - 1) / few) == 0;
}

/// So that the audit finds their bridges' trees in use.
void FastpathModel::warm_up(Simulation& /*simulation*/) {
    for (HostIndex host = 0; host < network().host_count(); ++host) {
        const NodeIndex node = network().host_port(host).node;
        if (sends_every_kind(host) && network().running(node) && managers_[node] &&
            !managers_[node]->status().multicast) {
            network().send(host, Frame::group);
        }
    }
}

std::size_t FastpathModel::table_entries(NodeIndex node) const {
    return managers_[node]->status().paths + fastpath::view_of(network().view(node)).trees.size();
}

/// A turn is a pair of links at a switch. Up/Down prohibits it in both directions or in neither.
void FastpathModel::add_figures(nlohmann::ordered_json& report) const {
    std::size_t turns = 0;
    std::size_t permitted = 0;
    for (NodeIndex node = 0; node < network().size(); ++node) {
        const ForwardingView& view = network().view(node);
        for (const PortId port : view.mesh_ports) {
            turns += view.mesh_ports.size() - 1;
            permitted += possible_turns(view, view.mesh_ports, port)(Form::plain, Form::plain).size();
        }
    }
    report["turns_prohibited"] =
        turns == 0 ? 0 : static_cast<double>(turns - permitted) / static_cast<double>(turns);
    report["all_hosts_us"] = nullptr; // No switch need ever know every host.
}

} // namespace meshtree::sim
