// The checks of Fast path must be able to fail, and it must pass them.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "fastpath/bridge.hpp"
#include "sim/experiment.hpp"
#include "sim/models/fastpath.hpp"
#include "sim/schedule.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using testing::HasSubstr;

using Sabotage = void (*)(ForwardingView& view, fastpath::View& ways);

/// Changes what the bridge is about to publish.
class Saboteur final : public Protocol, public fastpath::TableReader {
public:
    Saboteur(const BridgeConfig& config, Sabotage sabotage) : honest_{config}, sabotage_{sabotage} {}

    void attach(const fastpath::Table& table) override { honest_.attach(table); }
    void on_link(Instant now, PortId port, LinkState link) override { honest_.on_link(now, port, link); }
    void on_frame(Instant now, PortId port, ByteView frame) override { honest_.on_frame(now, port, frame); }
    void on_host_seen(Instant /*now*/, HostKey /*host*/, PortId /*port*/) override {}
    void on_host_idle(Instant /*now*/, HostKey /*host*/) override {}
    void on_command(Instant /*now*/, const Command& /*command*/) override {}
    void on_data_frame(Instant now, PortId port, ByteView frame) override {
        honest_.on_data_frame(now, port, frame);
    }

    Instant advance(Instant now, Effects& effects) override {
        const Instant deadline = honest_.advance(now, effects);
        if (effects.view_changed) {
            view_ = honest_.view();
            auto ways = std::make_shared<fastpath::View>(fastpath::view_of(view_));
            sabotage_(view_, *ways);
            view_.extension = std::move(ways);
        }
        return deadline;
    }

    const ForwardingView& view() const override { return view_; }
    void reconfigure(Instant now, const BridgeConfig& config) override { honest_.reconfigure(now, config); }
    PortSet dependants() const override { return honest_.dependants(); }
    bool settled() const override { return honest_.settled(); }
    nlohmann::json summary() const override { return honest_.summary(); }
    nlohmann::json describe() const override { return honest_.describe(); }

private:
    fastpath::Bridge honest_;
    Sabotage sabotage_;
    ForwardingView view_;
};

std::string fault_under(Sabotage sabotage) {
    ProtocolModel model = find_protocol("fastpath");
    model.make = [sabotage](const BridgeConfig& config) {
        return std::make_unique<Saboteur>(config, sabotage);
    };
    return Simulation{topology::load("two-loops"), {.protocol = model}}.settle().fault;
}

TEST(FastpathChecks, PassAnHonestBridge) {
    EXPECT_EQ(fault_under([](ForwardingView&, fastpath::View&) {}), "");
}

// The locks would hide this from every frame.
TEST(FastpathChecks, FindACycleOfPermittedTurns) {
    EXPECT_THAT(fault_under([](ForwardingView& view, fastpath::View& ways) {
                    ways.down_ports = view.mesh_ports;
                    ways.up_ports = {};
                }),
                HasSubstr("the permitted turns form a cycle"));
}

TEST(FastpathChecks, FindACycleForMarkedFrames) {
    EXPECT_THAT(fault_under([](ForwardingView& view, fastpath::View&) { view.tree_ports = view.mesh_ports; }),
                HasSubstr("the permitted turns form a cycle"));
}

TEST(FastpathChecks, FindThatWithoutLocksAFloodEndsButMultiplies) {
    EXPECT_THAT(fault_under([](ForwardingView&, fastpath::View& ways) { ways.lock_time = {}; }),
                HasSubstr("again"));
}

TEST(FastpathChecks, FindATreeThatMissesABridge) {
    EXPECT_THAT(fault_under([](ForwardingView&, fastpath::View& ways) {
                    for (fastpath::SourceTree& tree : ways.trees) {
                        tree.children = {};
                    }
                }),
                HasSubstr("multicast from h1 does not reach"));
}

TEST(FastpathSchedules, Pass) {
    for (std::uint64_t seed = 1; seed <= 50; ++seed) {
        const ScheduleResult result = run_schedule(find_protocol("fastpath"), seed);
        EXPECT_EQ(result.fault, "") << result.transcript;
    }
}

// On a ring, only the turn at the bridge furthest from the root is prohibited. In a full mesh of n, the kth
// bridge has k - 1 ways up, which comes to a third.
TEST(FastpathReport, GivesTheShareOfTurnsProhibited) {
    const auto share = [](const std::string& name) {
        return Experiment{topology::load(name), {.protocol = find_protocol("fastpath")}}
            .run({})["turns_prohibited"]
            .get<double>();
    };
    EXPECT_DOUBLE_EQ(share("ring:5"), 1.0 / 5);
    EXPECT_DOUBLE_EQ(share("full-mesh:6"), 1.0 / 3);
    EXPECT_DOUBLE_EQ(share("line:4"), 0);
}

} // namespace
} // namespace meshtree::sim
