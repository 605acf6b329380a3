// RSTP in the simulator: as the protocol, or in the legacy switches around a mesh.
#include "pipelines/mtp/frame.hpp"
#include "protocols/rstp/sim/loop_causes.hpp"
#include "protocols/rstp/sim/missed_flushes.hpp"
#include "rstp/bridge.hpp"
#include "sim/checks/simulation.hpp"
#include "sim/checks/single_tree.hpp"
#include "sim/engine/pipeline.hpp"
#include "sim/report/picture.hpp"
#include "sim/script/settings.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using Config = SpanningTreeConfig;

constexpr auto config = &Parameters::spanning_tree;

constexpr std::array own_settings{
    Setting{"hello-time", "TIME", "between spanning tree's BPDUs (2s)",
            set_duration<config, &Config::hello_time>},
    Setting{"max-age", "TIME", "of its information, at a second a hop (20s)",
            set_duration<config, &Config::max_age>},
    Setting{"forward-delay", "TIME", "of its ports (15s)", set_duration<config, &Config::forward_delay>},
    Setting{"tx-hold-count", "N", "BPDUs that a port may send in a burst (6)",
            set_number<1, 10, config, &Config::tx_hold_count>},
    Setting{"force-stp", "on|off", "speak only legacy STP (off)", set_switch<config, &Config::force_stp>},
};

std::vector<std::string> vary(Random& random) {
    std::vector<std::string> lines{fmt::format("set tx-hold-count {}", random.pick({6, 6, 1, 3, 10}))};
    if (random.chance(0.3)) {
        lines.emplace_back("set hello-time 1s");
    }
    if (random.chance(0.2)) {
        lines.insert(lines.end(), {"set max-age 6s", "set forward-delay 4s"});
    }
    if (random.chance(0.1)) {
        lines.emplace_back("set force-stp on");
    } else if (random.chance(0.2)) {
        lines.push_back(fmt::format("legacy {} stp", random.pick({"A", "B"})));
    }
    return lines;
}

dataplane::Verdict as_learning_bridge(const dataplane::FrameContext& frame, TableHooks hooks) {
    return dataplane::process_mtp(frame, hooks);
}

class RstpModel final : public TableModel {
public:
    explicit RstpModel(Network& network)
        : TableModel{network, as_learning_bridge}, loop_causes_{network}, flushes_{network, loop_causes_} {
        network.watch(loop_causes_);
        network.watch(flushes_);
    }

    void on_made(NodeIndex node, Protocol& protocol) override { loop_causes_.on_made(node, protocol); }

    bool is_keep_alive(End from, ByteView frame) override { return loop_causes_.is_repeat(from, frame); }
    void choose_invariants(Checker& checker) const override { checker.add<SingleTree>(); }

    Timers timers() const override {
        const Config& timers = network().parameters().spanning_tree;
        return {.keep_alive = timers.hello_time, .rest = 4 * timers.hello_time, .patience = 10min};
    }

    Traits traits() const override { return {.withdraws_hosts = false, .tables_flushed = true}; }

    void warm_up(Simulation& simulation) override {
        simulation.hear_all_hosts();
        flushes_.note_hosts_heard();
    }

    std::string_view loop_cause_on(std::size_t link) const override { return loop_causes_.on(link); }
    std::string_view limit_on(std::size_t link) const override { return loop_causes_.limit_on(link); }
    std::optional<Excuse> stale_address(HostIndex host) const override { return flushes_.of(host); }

    void annotate(Picture& picture) const override {
        picture.solid = "the spanning tree";
        picture.dotted = "blocked";
        for (NodeIndex node = 0; node < network().size(); ++node) {
            if (const stp::Tree* tree = loop_causes_.tree_at(node)) {
                picture.switches[node] = {tree->root_port() ? "" : "root",
                                          {{fmt::format("cost {}", tree->root_priority().root_path_cost)}}};
            }
        }
    }

private:
    LoopCauses loop_causes_;
    MissedFlushes flushes_;
};

} // namespace

ProtocolModel rstp_model() {
    return {.attach = [](Network& network) { return std::make_unique<RstpModel>(network); },
            .settings = own_settings,
            .vary = vary};
}

} // namespace meshtree::sim
