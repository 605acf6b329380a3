// The mesh at and past its limits.
#include <gtest/gtest.h>

#include "protocols/mtp/sim/figures.hpp"
#include "sim/checks/simulation.hpp"
#include "topology/load.hpp"

namespace meshtree::sim::limits_test {
namespace {

using namespace std::chrono_literals;

topology::Topology chain(std::size_t switches) {
    topology::Topology line = topology::load(fmt::format("ring:{}", switches));
    line.links.pop_back();
    return line;
}

TEST(Limits, TheLongestVidWorks) {
    Simulation simulation{chain(mtp::max_hops + 1), {.hello_interval = 50ms}};
    const Verdict verdict = simulation.settle();
    EXPECT_EQ(verdict.fault, "");
    EXPECT_EQ(verdict.audit.flooded, 0U);
    EXPECT_EQ(tree_of(simulation.network(), mtp::max_hops)->pvid().vid->hops().size(), mtp::max_hops);
}

TEST(Limits, SwitchesTooFarFromTheRootMakeNoLoop) {
    Simulation simulation{topology::load(fmt::format("ring:{}", 2 * mtp::max_hops + 6)),
                          {.hello_interval = 50ms}};
    const Verdict verdict = simulation.settle();
    EXPECT_EQ(verdict.loops, 0U) << verdict.fault;
    EXPECT_TRUE(verdict.quiet);
}

TEST(Limits, EveryPortOfASwitchCanBeUsed) {
    topology::Topology pair{.switches = {"A", "B"}};
    pair.links.assign(max_ports - 1, {0, 1});
    Simulation simulation{pair, {.hello_interval = 50ms}};
    EXPECT_EQ(simulation.settle().fault, "");
    const Network& network = simulation.network();
    EXPECT_EQ(network.view(0).route(network.location(0, 1)).next, PortSet::first(max_ports - 1));
}

} // namespace
} // namespace meshtree::sim::limits_test
