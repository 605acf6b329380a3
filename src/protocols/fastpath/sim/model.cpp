#include "protocols/fastpath/sim/model.hpp"

#include <nlohmann/json.hpp>

#include "edge/edge.hpp"
#include "fastpath/bridge.hpp"
#include "pipelines/fastpath/frame.hpp"
#include "protocols/fastpath/sim/turn_cycles.hpp"
#include "sim/checks/edge_cycles.hpp"
#include "sim/checks/simulation.hpp"
#include "sim/engine/pipeline.hpp"
#include "sim/report/report.hpp"
#include "sim/script/settings.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using dataplane::Form;

constexpr std::array own_settings{
    Setting{"lock-time", "TIME", "of a path that no unicast confirms (500ms)",
            set_duration<&fastpath::Config::lock_time>},
    Setting{"beacon-interval", "TIME", "of the bridges' trees (1s)",
            set_duration<&fastpath::Config::beacon_interval>},
};

constexpr std::array figures{
    Figure{"turns_prohibited", "Share of turns prohibited (Fast path's slides: 0.08 to 0.25)"},
};

std::vector<std::string> vary(Random& random) {
    return {fmt::format("set lock-time {}", random.pick({"500ms", "500ms", "200ms", "2s"})),
            fmt::format("set beacon-interval {}", random.pick({"1s", "1s", "200ms"}))};
}

struct WorkerHooks {
    static bool admits_flood() { return true; }
    static bool is_static(HostKey /*host*/) { return false; }
    void report(HostKey /*source*/, const dataplane::PathDecision& decision) const {
        if (decision.report) {
            network.report_host(arrival.at, arrival.frame.source);
        }
        if (decision.wants_tree) {
            table.note_multicast();
        }
    }

    dataplane::PathTable& table;
    Instant now;
    Network& network;
    const Arrival& arrival;
};

} // namespace

ProtocolModel fastpath_model() {
    return {.attach = [](Network& network) { return std::make_unique<FastpathModel>(network); },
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
    dynamic_cast<fastpath::Bridge&>(protocol).attach(*managers_[node]);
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

Decision FastpathModel::decide(const Arrival& arrival) const {
    const NodeIndex node = arrival.at.node;
    const dataplane::ReadOnlyPathHooks hooks{{managers_[node]->table()}, network().local_time(node)};
    return run_pipeline(network(), arrival,
                        [&](const auto& frame) { return process_fastpath(frame, hooks); });
}

Decision FastpathModel::forward(const Arrival& arrival) {
    const NodeIndex node = arrival.at.node;
    const WorkerHooks hooks{managers_[node]->table(), network().local_time(node), network(), arrival};
    const Decision decision =
        run_pipeline(network(), arrival, [&](const auto& frame) { return process_fastpath(frame, hooks); });
    if (decision.held) {
        network().hand_to_core(arrival.at, Traffic::bytes_of(arrival.frame));
    }
    return decision;
}

Location FastpathModel::locate(NodeIndex node, HostIndex host) const {
    return managers_[node]->locate(Network::host_key(host));
}

bool FastpathModel::is_unknown(NodeIndex node, HostIndex host) const {
    return managers_[node]->table().find(HostKey{Network::address_of(host)}).confirmed == 0;
}

std::optional<Model::Unwrapped> FastpathModel::unwrap(ByteView bytes) const {
    if ((bytes[Mac::size] & 1) == 0) {
        return Model::unwrap(bytes);
    }
    unmarked_.assign(bytes.begin(), bytes.end());
    unmarked_[Mac::size] ^= 1;
    return Unwrapped{unmarked_, {.marked = true}};
}

bool FastpathModel::is_keep_alive(End /*from*/, ByteView frame) {
    return fastpath::is_keep_alive(frame) || edge::is_keep_alive(frame);
}

void FastpathModel::choose_invariants(Checker& checker) const {
    checker.add<EdgeCycles>();
    checker.add<TurnCycles>();
}

Timers FastpathModel::timers() const {
    Timers timers = Model::timers();
    timers.holding = 30ms;
    return timers;
}

Traits FastpathModel::traits() const {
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
            network().traffic().send(host, Frame::group);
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
