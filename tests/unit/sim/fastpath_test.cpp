// The checks of Fast path must be able to fail, and it must pass them.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "fastpath/bridge.hpp"
#include "mutants.hpp"
#include "protocols/fastpath/sim/model.hpp"
#include "sim/report/experiment.hpp"
#include "sim/script/schedule.hpp"
#include "topology/load.hpp"

namespace meshtree::sim::fastpath_test {
namespace {

using testing::HasSubstr;

using Sabotage = void (*)(ForwardingView& view, fastpath::View& ways);

std::string fault_under(Sabotage sabotage) {
    const auto publishes = [sabotage, last = ForwardingView{}](auto&, ForwardingView& view, auto&,
                                                               Effects& effects) mutable {
        if (effects.view_changed) {
            last = view;
            auto ways = std::make_shared<fastpath::View>(fastpath::view_of(view));
            sabotage(last, *ways);
            last.extension = std::move(ways);
        }
        view = last;
    };
    const ProtocolModel model = mutate<fastpath::Bridge>("fastpath", {.publishes = publishes});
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
} // namespace meshtree::sim::fastpath_test
