// What the scenarios cannot show, as the simulator's switches have fixed ports.
#include <gtest/gtest.h>

#include "campus.hpp"

namespace meshtree::reconfigure_test {
namespace {

using namespace std::chrono_literals;

class Reconfigured : public testing::TestWithParam<std::string> {
protected:
    template <typename Change>
    void change(std::size_t node, Change edit) {
        Campus::Node& changed = campus.nodes[node];
        edit(changed.config);
        changed.protocol->reconfigure(campus.now, changed.config);
        changed.deadline = campus.now;
    }

    Campus campus;
};

TEST_P(Reconfigured, APortThatIsAddedTakesOver) {
    const std::size_t a = campus.add(GetParam());
    const std::size_t b = campus.add(GetParam());
    const std::size_t first = campus.link(a, b);
    campus.join({campus.free_plug(a)});
    campus.run_for(5s);
    for (const std::size_t node : {a, b}) {
        change(node, [](BridgeConfig& config) { config.ports.resize(max_ports, {.mac = config.mac}); });
    }
    campus.join({{a, max_ports}, {b, max_ports - 1}});
    campus.join({{b, max_ports}});
    campus.run_for(5s);
    campus.set_carrier(first, false);
    campus.run_for(5s);
    EXPECT_TRUE(campus.spans());
    EXPECT_EQ(campus.loops, 0U);
    EXPECT_EQ(campus.nodes[b].protocol->summary()["bridge"]["root_port"], max_ports - 1);
}

TEST_P(Reconfigured, ALegacySwitchLeavesADrainedOneForItsOtherUplink) {
    const std::size_t a = campus.add(GetParam(), {.priority = 0});
    const std::size_t b = campus.add(GetParam(), {.priority = 4096});
    const std::size_t legacy = campus.add("rstp");
    campus.link(a, b);
    campus.link(legacy, a);
    campus.link(legacy, b);
    campus.run_for(20s);
    ASSERT_EQ(campus.bridge(legacy)["root_port"], 1);
    EXPECT_FALSE(campus.nodes[a].protocol->transit_neighbours().empty());

    change(a, [](BridgeConfig& config) { config.draining = true; });
    campus.run_for(20s);
    EXPECT_EQ(campus.bridge(legacy)["root_port"], 2);
    EXPECT_TRUE(campus.nodes[a].protocol->transit_neighbours().empty());
    EXPECT_TRUE(campus.spans());
    EXPECT_EQ(campus.loops, 0U);
}

INSTANTIATE_TEST_SUITE_P(EachProtocol, Reconfigured, testing::Values("mtp", "rstp", "amstp", "fastpath"),
                         [](const auto& each) { return each.param; });

} // namespace
} // namespace meshtree::reconfigure_test
