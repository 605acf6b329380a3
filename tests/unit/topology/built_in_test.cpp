// The topologies that need no file, and the wiring of any.
#include <algorithm>

#include <gmock/gmock.h>

#include "topology/load.hpp"
#include "topology/wiring.hpp"

namespace meshtree::topology::built_in_test {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(BuiltIn, EachHasItsSizeAndIsConnected) {
    const std::vector<std::tuple<std::string, std::size_t, std::size_t>> cases{
        {"one-loop", 4, 4},     {"two-loops", 6, 7},      {"six-bridges", 6, 8},   {"lecture", 6, 8},
        {"line:1", 1, 0},       {"line:3", 3, 2},         {"ring:5", 5, 5},        {"ring:2", 2, 2},
        {"grid:3x4", 12, 17},   {"torus:6x6", 36, 72},    {"full-mesh:6", 6, 15},  {"leaf-spine:4x2", 6, 8},
        {"fat-tree:4", 20, 32}, {"random:100", 100, 200}, {"random:9,8,3", 9, 36}, {"random:50,1", 50, 49},
    };
    for (const auto& [name, switches, links] : cases) {
        const Topology topology = load(name);
        EXPECT_EQ(topology.name, name);
        EXPECT_EQ(topology.switches.size(), switches) << name;
        EXPECT_EQ(topology.links.size(), links) << name;
        EXPECT_THAT(islands(topology), Each(0)) << name;
    }
}

TEST(BuiltIn, AFatTreeUsesEveryPortAboveTheEdge) {
    const Topology topology = load("fat-tree:6");
    const Wiring wiring = wire(topology, 0);
    for (std::size_t node = 0; node < topology.switches.size(); ++node) {
        EXPECT_EQ(wiring.switches[node].ports.size(), topology.switches[node].starts_with("edge") ? 3U : 6U);
    }
}

TEST(BuiltIn, RandomFollowsItsSeed) {
    EXPECT_EQ(load("random:30,3,7").links, load("random:30,3,7").links);
    EXPECT_NE(load("random:30,3,7").links, load("random:30,3,8").links);
}

TEST(BuiltIn, MistakesAreExplained) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"ring:", "like ring:5"},         {"ring:-1", "like ring:5"},
        {"grid:3", "like grid:3x4"},      {"ring:0", "at least 1"},
        {"fat-tree:3", "even"},           {"random:5,5", "degree"},
        {"full-mesh:90000", "too large"}, {"grid:4294967296x4294967296", "too large"},
        {"twoloops", "two-loops"},        {"ring", "ring:5"},
    };
    for (const auto& test : cases) {
        EXPECT_THAT([&] { load(test.first); }, ThrowsMessage<std::runtime_error>(HasSubstr(test.second)));
    }
}

TEST(Islands, AreNamedByTheirFirstSwitch) {
    EXPECT_THAT(islands({.switches = {"a", "b", "c", "d", "e"}, .links = {{4, 1}, {3, 0}, {2, 2}}}),
                ElementsAre(0, 1, 2, 0, 1));
}

TEST(Wiring, LinksComeFirstAndThenHosts) {
    const Wiring wiring = wire({.switches = {"a", "b", "c"}, .links = {{0, 1}, {1, 1}, {2, 1}}}, 2);
    EXPECT_EQ(wiring.links[1].a, (End{1, port_at(1)}));
    EXPECT_EQ(wiring.links[1].b, (End{1, port_at(2)}));
    EXPECT_EQ(wiring.switches[1].ports[3].peer, (End{2, port_at(0)}));
    EXPECT_EQ(wiring.hosts[3], (End{1, port_at(5)}));
    EXPECT_FALSE(wiring.switches[1].ports[5].peer);
    EXPECT_EQ(wiring.switches[1].ports[5].index, 3U);
    EXPECT_EQ(wiring.switches[0].priority, 4096);
    EXPECT_EQ(wiring.switches[1].priority, 8192);
    EXPECT_EQ(wiring.switches[2].priority, 32768);
}

TEST(Wiring, RefusesMorePortsThanASwitchHas) {
    EXPECT_EQ(wire(load("full-mesh:128")).switches[0].ports.size(), max_ports);
    EXPECT_THAT([] { wire(load("full-mesh:129")); },
                ThrowsMessage<std::runtime_error>(HasSubstr("128 ports")));
}

} // namespace
} // namespace meshtree::topology::built_in_test
