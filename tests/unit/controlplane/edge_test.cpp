// A mesh among other people's switches.
#include <random>

#include <gmock/gmock.h>

#include "campus.hpp"
#include "edge/messages.hpp"

namespace meshtree::edge::edge_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::Not;

constexpr HostKey host{Mac{0x0600'0000'0001}};

/// Nodes 0 to 2 are a triangle of the protocol under test, on their ports 1 and 2.
class Legacy : public testing::TestWithParam<const char*>, public Campus {
protected:
    Legacy() {
        for (int count = 0; count < 3; ++count) {
            add(GetParam());
        }
        link(0, 1);
        link(1, 2);
        link(2, 0);
    }

    /// On port 3 of nodes 1 and 2, by the segments 3 and 4.
    std::size_t attach_twice(const BridgeConfig& config) {
        const std::size_t legacy = add("rstp", config);
        link(1, legacy);
        link(2, legacy);
        return legacy;
    }
};

INSTANTIATE_TEST_SUITE_P(Meshes, Legacy, testing::Values("mtp", "amstp"),
                         [](const auto& each) { return each.param; });

TEST_P(Legacy, AHostPortOpensWhenItHasListenedAndItsHostsSeeNoTopologyChange) {
    join({{1, 3}});
    run_for(199ms);
    EXPECT_FALSE(forwards({1, 3}));
    run_for(2ms);
    EXPECT_TRUE(forwards({1, 3}));
    crash(0);
    run_for(5s);
    EXPECT_EQ(port({1, 3})["edge"], true);
    EXPECT_EQ(bridge(1)["topology_changes"], 0);
    EXPECT_EQ(standing({1, 1}), "none");
}

TEST_P(Legacy, ItsSwitchesBecomeStandardBridgesAndComeBackWithTheirCarriersUp) {
    run_for(5s);
    for (const char* protocol : {"rstp", GetParam()}) {
        for (const std::size_t node : {1, 2}) {
            nodes[node].protocol_name = protocol;
            start(node);
            run_for(10s);
            EXPECT_TRUE(spans()) << node << ' ' << protocol;
            EXPECT_FALSE(has_loop()) << node << ' ' << protocol;
        }
    }
    EXPECT_EQ(standing({0, 1}), "none");
    EXPECT_EQ(standing({0, 2}), "none");
}

TEST_P(Legacy, ASwitchThatComesBackWithAnotherAddressIsMetAgain) {
    for (const Duration gap : {20ms, 300ms, 5000ms}) {
        run_for(gap);
        nodes[2].config.mac = Mac{nodes[2].config.mac.number() + 16};
        start(2);
    }
    run_for(20ms);
    nodes[2].config.mac = Mac{0x0200'0000'00ff};
    start(2);
    run_for(5s);
    EXPECT_TRUE(nodes[0].protocol->view().mesh_ports.contains(port_at(1)));
    EXPECT_THAT(nodes[0].log, Not(HasSubstr("unmanaged")));
    EXPECT_EQ(standing({0, 2}), "none");
}

TEST_P(Legacy, ASwitchThatIsCabledTwiceUsesOneUplinkAndFailsOver) {
    const std::size_t legacy = attach_twice({});
    run_for(10s);
    EXPECT_EQ(bridge(legacy)["root_mac"], bridge(1)["root_mac"]);
    EXPECT_EQ(bridge(legacy)["root_port"], 1);
    EXPECT_TRUE(spans());
    EXPECT_THAT(nodes[1].log, Not(HasSubstr("warning")));

    set_carrier(3, false);
    run_for(1ms);
    EXPECT_TRUE(spans());
    run_for(10s);
    set_carrier(3, true);
    run_for(210ms);
    EXPECT_EQ(bridge(legacy)["root_port"], 1);
    EXPECT_TRUE(spans());
    EXPECT_EQ(loops, 0);
}

TEST_P(Legacy, ABetterRootOutsideIsReachedByOneUplinkOfTheWholeMesh) {
    const std::size_t legacy = attach_twice({.priority = 0});
    const std::size_t beyond = add("rstp");
    link(0, beyond);
    run_for(10s);
    EXPECT_EQ(standing({1, 3}), "root forwarding");
    EXPECT_EQ(standing({2, 3}), "alternate discarding");
    EXPECT_EQ(bridge(beyond)["root_mac"], bridge(legacy)["root_mac"]);
    EXPECT_TRUE(spans());

    set_carrier(3, false);
    run_for(1ms);
    EXPECT_EQ(standing({2, 3}), "root forwarding");
    run_for(10s);
    set_carrier(3, true);
    run_for(1s);
    EXPECT_EQ(standing({1, 3}), "root forwarding");
    crash(1);
    run_for(1s);
    EXPECT_EQ(standing({2, 3}), "root forwarding");
    EXPECT_EQ(loops, 0);
}

TEST_P(Legacy, ALegacyStpSwitchIsServedWhetherOrNotItIsRoot) {
    for (const std::uint16_t priority : {0xf000, 0}) {
        BridgeConfig config{.priority = priority, .spanning_tree{.force_stp = true}};
        const std::size_t legacy = attach_twice(config);
        run_for(100s);
        EXPECT_TRUE(spans());
        EXPECT_EQ(bridge(legacy)["root_mac"], bridge(1)["root_mac"]);
        const auto changes = bridge(1)["topology_changes"];
        run_for(60s);
        EXPECT_EQ(bridge(1)["topology_changes"], changes);
    }
    EXPECT_EQ(loops, 0);
}

TEST(AmstpEdge, AnAccessNetworkHasOneForwarderAndItsHostsAreForgottenWhenThatChanges) {
    Campus campus;
    for (const char* protocol : {"amstp", "amstp", "amstp", "rstp"}) {
        campus.add(protocol);
    }
    campus.link(0, 1);
    campus.link(0, 2);
    const std::size_t uplink = campus.link(1, 3);
    campus.link(2, 3);
    campus.join({{0, 3}});
    campus.run_for(10s);
    EXPECT_EQ(campus.standing({1, 2}), "designated forwarding");
    EXPECT_EQ(campus.standing({2, 2}), "alternate discarding");

    Protocol& far = *campus.nodes[0].protocol;
    far.on_remote_host_seen(campus.now, host, far.describe()["switches"][0]["location"].get<Location>());
    campus.run_for(20ms);
    ASSERT_TRUE(campus.nodes[0].table.contains(host));
    campus.set_carrier(uplink, false);
    campus.run_for(1ms);
    EXPECT_EQ(campus.standing({2, 2}), "designated forwarding");
    EXPECT_TRUE(campus.forwards({2, 2}));
    EXPECT_FALSE(campus.nodes[0].table.contains(host));
}

/// The meshes whose switches all offer one root, so that an access network can use several uplinks.
class SharedRoot : public Legacy {};

INSTANTIATE_TEST_SUITE_P(Meshes, SharedRoot, testing::Values("mtp"),
                         [](const auto& each) { return each.param; });

TEST_P(SharedRoot, ATopologyChangeFlushesTheHostsBehindEveryUplink) {
    const std::size_t near = add("rstp");
    const std::size_t far = add("rstp");
    link(1, near);
    const std::size_t uplink = link(0, far);
    link(near, far);
    link(2, far);
    join({{1, 4}});
    run_for(10s);
    const HostKey direct{Mac{0x0600'0000'0002}};
    see_host({1, 3}, host);
    see_host({1, 4}, direct);
    run_for(10ms);
    ASSERT_TRUE(nodes[1].table.contains(host));

    set_carrier(uplink, false);
    run_for(20ms);
    for (const std::size_t node : {0, 1, 2}) {
        EXPECT_FALSE(nodes[node].table.contains(host)) << node;
    }
    EXPECT_TRUE(nodes[1].table.contains(direct));
}

TEST_P(Legacy, TwoMeshesAreJoinedThroughOneOfTwoLegacySwitches) {
    const std::size_t a = add(GetParam());
    const std::size_t b = add(GetParam());
    link(a, b);
    for (const auto& [here, there] : {std::pair{1, a}, std::pair{2, b}}) {
        const std::size_t legacy = add("rstp");
        link(here, legacy);
        link(legacy, there);
    }
    run_for(15s);
    EXPECT_TRUE(spans());
    EXPECT_EQ(loops, 0);
    set_carrier(4, false);
    run_for(15s);
    EXPECT_TRUE(spans());
    EXPECT_FALSE(has_loop());
}

TEST_P(Legacy, TwoMeshesAreJoinedThroughOneOfTwoUnmanagedSwitches) {
    const std::size_t other = add(GetParam());
    join({{1, 3}, {other, 1}}, Medium::unmanaged);
    join({{2, 3}, {other, 2}}, Medium::unmanaged);
    const std::size_t alone = add(GetParam());
    join({{other, 3}, {alone, 1}}, Medium::unmanaged);
    join({{other, 4}, {alone, 2}}, Medium::unmanaged);
    run_for(10s);
    EXPECT_TRUE(spans());
    EXPECT_EQ(loops, 0);
}

TEST_P(Legacy, TheEchoOfACrashedRootIsNotTakenForARootOutside) {
    const std::size_t legacy = add("rstp");
    link(0, legacy);
    link(2, legacy);
    run_for(10s);
    crash(0);
    for (int step = 0; step < 100; ++step) {
        run_for(100ms);
        ASSERT_EQ(bridge(2)["uplink_mac"], nullptr) << step;
    }
    EXPECT_TRUE(forwards({2, 3}) && forwards({legacy, 2}));
}

TEST_P(Legacy, ADeclaredHostPortLetsNobodyBecomeRoot) {
    nodes[1].config.ports[2].declared_host = true;
    start(1);
    link(1, add("rstp", {.priority = 0}));
    run_for(10s);
    EXPECT_EQ(port({1, 3})["guard"], "root");
    EXPECT_EQ(bridge(2)["uplink_mac"], nullptr);
    EXPECT_EQ(bridge(1)["root_priority"], 32768);
}

TEST_P(Legacy, AHubOrAnUnmanagedSwitchGetsOneForwarderAndAWarning) {
    unsigned number = 2;
    for (const Medium medium : {Medium::hub, Medium::unmanaged, Medium::bpdu_filter}) {
        for (const std::size_t size : {2, 3}) {
            ++number;
            SCOPED_TRACE(number);
            std::vector<Plug> plugs{{0, number}, {1, number}, {2, number}};
            plugs.resize(size);
            const std::size_t segment = join(plugs, medium);
            run_for(medium == Medium::hub ? 25s : 4s);
            EXPECT_TRUE(forwards({0, number}));
            EXPECT_THAT(nodes[1].log, HasSubstr(fmt::format(
                                          "warning: port {0} of s1 and port {0} of s0 are joined", number)));
            unplug({0, number});
            run_for(medium == Medium::hub ? 12s : 10s);
            EXPECT_TRUE(forwards({1, number}));
            set_carrier(segment, false);
        }
    }
    EXPECT_EQ(loops, 0);
}

TEST_P(Legacy, ARepeaterWithThreePortsAndASwitchOnTwoPortsOfOneAreSegmentsToo) {
    join({{0, 3}, {1, 3}, {2, 3}});
    join({{2, 4}, {2, 5}}, Medium::unmanaged);
    run_for(5s);
    EXPECT_TRUE(forwards({0, 3}));
    EXPECT_TRUE(forwards({2, 4}));
    EXPECT_THAT(nodes[2].log, HasSubstr("warning: port 5 of s2 and port 4 of s2 are joined"));
    EXPECT_EQ(loops, 0);
}

TEST_P(Legacy, RandomNetworksAroundTheMeshSettleToATreeAfterEachFault) {
    std::mt19937 random{7};
    for (int round = 0; round < 12; ++round) {
        Campus campus;
        const std::size_t size = 7;
        for (std::size_t node = 0; node < size; ++node) {
            campus.add(random() % 2 == 0 ? GetParam() : "rstp",
                       {.priority = static_cast<std::uint16_t>(random() % 3 << 12), .hello_interval = 100ms});
        }
        std::size_t segments = 0;
        while (segments < 10) {
            const Plug a = campus.free_plug(random() % size);
            const Plug b = campus.free_plug(random() % size);
            if (a.node != b.node && std::max(a.port, b.port) <= ports) {
                segments = campus.join({a, b}, random() % 5 == 0 ? Medium::unmanaged : Medium::cable) + 1;
            }
        }
        for (int fault = 0; fault < 4; ++fault) {
            campus.run_for(40s);
            ASSERT_FALSE(campus.has_loop()) << round << ' ' << fault;
            ASSERT_TRUE(campus.spans()) << round << ' ' << fault;
            campus.set_carrier(random() % segments, random() % 4 == 0);
        }
    }
}

std::string hex(const Bytes& bytes, std::size_t size) {
    std::string text;
    for (const std::uint8_t byte : ByteView{bytes}.first(size)) {
        text += fmt::format("{:02x}", byte);
    }
    return text;
}

constexpr PortIdentity voice{{0x8000, Mac{0x0200'0000'0001}}, stp::PortIdentifier{0x8003}};
const Probe probe{voice, true, true, false, false, "s1"};
const Advert advert{voice.bridge.mac, 5, 2, true,
                    Uplink{{{0x1000, Mac{0xa}}, 2000, {0x2000, Mac{0xc}}, stp::PortIdentifier{0x8007}},
                           voice,
                           {.message_age = 1s, .max_age = 20s, .forward_delay = 15s}}};

TEST(EdgeCodec, KeepsTheBytesOfVersionOne) {
    EXPECT_EQ(hex(encode(voice.bridge.mac, probe), 30), "0180c200000e02000000000188b5"
                                                        "010101"
                                                        "80000200000000018003"
                                                        "027331");
    EXPECT_EQ(hex(encode(voice.bridge.mac, advert), 79), "034d5450000102000000000188b5"
                                                         "010205"
                                                         "020000000001000000000000000500000002"
                                                         "100000000000000a000007d0"
                                                         "200000000000000c8007"
                                                         "80000200000000018003"
                                                         "000f424001312d0000e4e1c0");
    EXPECT_EQ(std::get<Probe>(decode(encode(voice.bridge.mac, probe))), probe);
    EXPECT_EQ(std::get<Advert>(decode(encode(voice.bridge.mac, advert))), advert);
}

TEST(EdgeCodec, RefusesWhatIsCutShortAndKeepsNamesPrintable) {
    const Bytes frame = encode(voice.bridge.mac, advert);
    for (std::size_t size = 0; size < frame.size(); ++size) {
        EXPECT_EQ(decode(ByteView{frame}.first(size)).index(), 0) << size;
    }
    EXPECT_EQ(std::get<Probe>(decode(encode(Mac{2}, Probe{.name = "a\x1b[2J"}))).name, "a?[2J");
}

} // namespace
} // namespace meshtree::edge::edge_test
