// The standard bridge, clause by clause.
#include <gmock/gmock.h>

#include "../common/support.hpp"
#include "campus.hpp"
#include "stp/entity.hpp"

namespace meshtree::stp::rstp_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Plug = Campus::Plug;

constexpr HostKey host{Mac{0x0600'0000'0001}};

BridgeConfig with_port(unsigned number, PortConfig port) {
    BridgeConfig config{.ports = std::vector<PortConfig>(Campus::ports)};
    config.ports[number - 1] = port;
    return config;
}

Bytes bpdu_from(BridgeId root, Interval age = {}) {
    const BridgeId sender{0x8000, Mac{0x0200'0000'00ff}};
    return encode(sender.mac,
                  {.message{.priority{root, 0, sender, PortIdentifier{0x8001}}, .times{age, 20s, 2s, 15s}}});
}

class Rstp : public testing::Test, public Campus {
protected:
    /// Segment i leads from node i to the next. Port 1 of node 0 is on the first.
    void ring(std::size_t size) {
        while (nodes.size() < size) {
            add("rstp");
        }
        for (std::size_t node = 0; node < size; ++node) {
            link(node, (node + 1) % size);
        }
    }
};

TEST_F(Rstp, ProposalAndAgreementOpenARingWithoutATimer) {
    ring(5);
    run_for(1ms);
    EXPECT_TRUE(spans());
    EXPECT_EQ(loops, 0);
    EXPECT_EQ(standing({2, 2}), "designated forwarding");
    EXPECT_EQ(standing({3, 1}), "alternate discarding");
    EXPECT_EQ(standing({3, 2}), "root forwarding");
    EXPECT_EQ(bridge(3)["root_mac"], "02:00:00:00:00:01");
    EXPECT_EQ(bridge(3)["root_path_cost"], 40'000);
}

TEST_F(Rstp, EachCutAndRepairOfARingHealsWithoutATimer) {
    ring(5);
    for (std::size_t segment = 0; segment < 5; ++segment) {
        for (const bool up : {false, true}) {
            run_for(10s);
            set_carrier(segment, up);
            run_for(1ms);
            EXPECT_TRUE(spans()) << segment << up;
        }
    }
    EXPECT_EQ(loops, 0);
}

TEST_F(Rstp, ASilentRootIsForgottenAfterThreeHelloTimes) {
    ring(3);
    run_for(10s + 1ms);
    crash(0);
    run_for(3900ms);
    EXPECT_EQ(bridge(2)["root_mac"], "02:00:00:00:00:01");
    run_for(10s);
    EXPECT_EQ(bridge(2)["root_mac"], "02:00:00:00:00:02");
}

TEST_F(Rstp, ParallelLinksAreRankedByCostAndThenByPortPriority) {
    add("rstp", with_port(2, {.priority = 64}));
    add("rstp", with_port(3, {.path_cost = 10}));
    link(0, 1);
    link(0, 1);
    run_for(1s);
    EXPECT_EQ(bridge(1)["root_port"], 2);
    link(0, 1);
    run_for(1s);
    EXPECT_EQ(bridge(1)["root_port"], 3);
    EXPECT_EQ(loops, 0);
}

TEST_F(Rstp, ACableToItselfMakesABackupPort) {
    add("rstp");
    join({{0, 1}, {0, 2}});
    run_for(60s);
    EXPECT_EQ(standing({0, 1}), "designated forwarding");
    EXPECT_EQ(standing({0, 2}), "backup discarding");
    EXPECT_EQ(loops, 0);
}

TEST_F(Rstp, EdgePortsOpenAtOnceOrAfterTheMigrateTimeAndCauseNoTopologyChange) {
    BridgeConfig config = with_port(1, {.edge = PortConfig::Choice::yes});
    config.ports[2].edge = PortConfig::Choice::no;
    add("rstp", config);
    for (const unsigned number : {1, 2, 3}) {
        join({{0, number}});
    }
    run_for(2999ms);
    EXPECT_TRUE(forwards({0, 1}));
    EXPECT_FALSE(forwards({0, 2}));
    run_for(1ms);
    EXPECT_TRUE(forwards({0, 2}));
    run_for(18s);
    EXPECT_EQ(standing({0, 3}), "designated learning");
    EXPECT_EQ(bridge(0)["topology_changes"], 0);
    run_for(1s);
    EXPECT_EQ(standing({0, 3}), "designated forwarding");

    inject({0, 1}, bpdu_from({0xf000, Mac{9}}));
    EXPECT_EQ(port({0, 1})["edge"], false);
}

TEST_F(Rstp, ABridgeThatRestartsWithItsCarriersUpNeedNotWaitForTheNextHello) {
    ring(3);
    run_for(10'500ms);
    crash(2);
    start(2);
    run_for(10ms);
    EXPECT_EQ(bridge(2)["root_mac"], bridge(0)["root_mac"]);
    EXPECT_TRUE(spans());
    EXPECT_EQ(loops, 0);
}

TEST_F(Rstp, AnAgreementDoesNotOpenAPortOnAHub) {
    add("rstp");
    add("rstp");
    join({{0, 1}, {1, 1}}, Medium::hub);
    run_for(19s);
    EXPECT_EQ(standing({0, 1}), "designated discarding");
    run_for(4s);
    EXPECT_TRUE(spans());
}

TEST_F(Rstp, ADisputeKeepsAOneWayLinkClosedUntilItHeals) {
    ring(3);
    run_for(10s);
    on_wire = [](Plug from, const Bytes&) { return from != Plug{1, 2}; };
    run_for(15s);
    EXPECT_EQ(port({1, 2})["disputed"], true);
    loops = 0;
    run_for(60s);
    EXPECT_EQ(standing({1, 2}), "designated discarding");
    on_wire = [](Plug, const Bytes&) { return true; };
    run_for(3s);
    EXPECT_EQ(standing({1, 2}), "designated forwarding");
    EXPECT_EQ(standing({2, 1}), "alternate discarding");
    EXPECT_EQ(loops, 0);
}

TEST_F(Rstp, ATopologyChangeFlushesTheOtherPortsButNotEdgePortsAndThenEnds) {
    ring(4);
    join({{0, 3}});
    const HostKey neighbour{Mac{0x0600'0000'0002}};
    run_for(10s);
    see_host({0, 1}, host);
    see_host({0, 3}, neighbour);
    ASSERT_EQ(nodes[0].table.size(), 2);

    set_carrier(1, false);
    run_for(1ms);
    EXPECT_FALSE(nodes[0].table.contains(host));
    EXPECT_TRUE(nodes[0].table.contains(neighbour));
    run_for(5s);
    const auto changes = bridge(0)["topology_changes"];
    EXPECT_EQ(changes, 2);
    run_for(100s);
    EXPECT_EQ(bridge(0)["topology_changes"], changes);
    EXPECT_TRUE(nodes[0].protocol->settled());
}

TEST_F(Rstp, TheHoldCountLimitsABurstAndTheLastWordStillGoesOut) {
    add("rstp", {.spanning_tree{.tx_hold_count = 3}});
    join({{0, 1}});
    join({{0, 2}});
    run_for(10s);
    std::vector<BridgeId> sent;
    on_wire = [&](Plug from, const Bytes& frame) {
        if (from.port == 2) {
            sent.push_back(std::get<Bpdu>(decode(frame)).message.priority.root);
        }
        return true;
    };
    for (std::uint64_t mac = 100; mac > 0; --mac) {
        inject({0, 1}, bpdu_from({0, Mac{2 * mac}}));
    }
    EXPECT_EQ(sent.size(), 3);
    run_for(1s);
    ASSERT_EQ(sent.size(), 4);
    EXPECT_EQ(sent.back().mac, Mac{2});
}

TEST_F(Rstp, APortFallsBackToStpAloneAndReturnsOnCommand) {
    add("rstp");
    add("rstp", {.spanning_tree{.force_stp = true}});
    add("rstp");
    join({{0, 1}, {1, 1}}, Medium::unmanaged);
    link(0, 2);
    run_for(19s);
    EXPECT_EQ(bridge(1)["root_mac"], "02:00:00:00:00:01");
    run_for(100s);
    EXPECT_TRUE(spans());
    EXPECT_EQ(port({0, 1})["version"], "stp");
    EXPECT_EQ(port({0, 2})["version"], "rstp");

    // A change behind the legacy bridge comes as one TCN, which is acknowledged.
    const std::uint64_t tcns = counter(0, "tcns_received");
    see_host({0, 2}, host);
    join({{1, 2}});
    run_for(100s);
    EXPECT_THAT(counter(0, "tcns_received") - tcns, testing::AnyOf(1, 2));
    EXPECT_FALSE(nodes[0].table.contains(host));

    unplug({1, 1});
    run_for(60s);
    EXPECT_EQ(port({0, 1})["version"], "stp");
    command({0, 1}, Command::Kind::restart_migration);
    run_for(60s);
    EXPECT_EQ(port({0, 1})["version"], "rstp");
}

TEST_F(Rstp, InformationThatHasReachedItsMaxAgeIsNotUsed) {
    add("rstp");
    join({{0, 1}});
    inject({0, 1}, bpdu_from({0, Mac{2}}, 20s));
    EXPECT_EQ(bridge(0)["is_root"], true);
    inject({0, 1}, bpdu_from({0, Mac{2}}, 19s));
    EXPECT_EQ(bridge(0)["is_root"], false);
}

TEST_F(Rstp, BpduGuardShutsAPortUntilItIsClearedOrReplugged) {
    add("rstp", with_port(1, {.edge = PortConfig::Choice::yes, .bpdu_guard = true}));
    const std::size_t segment = join({{0, 1}});
    for (const bool by_command : {true, false}) {
        inject({0, 1}, bpdu_from({0, Mac{2}}));
        run_for(100s);
        EXPECT_EQ(standing({0, 1}), "disabled discarding");
        EXPECT_EQ(port({0, 1})["guard"], "bpdu");
        EXPECT_EQ(bridge(0)["is_root"], true);
        if (by_command) {
            command({0, 1}, Command::Kind::clear_guard);
        } else {
            set_carrier(segment, false);
            set_carrier(segment, true);
        }
        run_for(1ms);
        EXPECT_TRUE(forwards({0, 1}));
    }
    EXPECT_THAT(nodes[0].log, HasSubstr("warning: port 1: shut by BPDU guard"));
}

TEST_F(Rstp, RootGuardBlocksAPortWhileItHearsABetterRoot) {
    add("rstp", with_port(1, {.root_guard = true}));
    add("rstp", {.priority = 0});
    link(0, 1);
    run_for(60s);
    EXPECT_EQ(bridge(0)["is_root"], true);
    EXPECT_EQ(standing({0, 1}), "alternate discarding");
    EXPECT_EQ(port({0, 1})["guard"], "root");
    EXPECT_THAT(nodes[0].log, HasSubstr("warning: port 1: blocked by root guard"));
    crash(1);
    run_for(10s);
    EXPECT_TRUE(forwards({0, 1}));
}

TEST(RstpCosts, FollowTheSpeedAndDoNotWrap) {
    EXPECT_EQ(path_cost_for(10), 2'000'000);
    EXPECT_EQ(path_cost_for(1'000), 20'000);
    EXPECT_EQ(path_cost_for(400'000), 50);
    EXPECT_EQ(add_costs(0xffff'fff0, 20'000), 0xffff'ffff);
}

TEST(RstpTimers, AreCheckedTogether) {
    const auto error = [](SpanningTreeConfig config) { return test::error_of([&] { check(config); }); };
    EXPECT_EQ(error({1s, 6s, 4s}), "");
    EXPECT_EQ(error({2s, 40s, 21s}), "");
    EXPECT_THAT(error({2s, 20s, 4s}), HasSubstr("at most 6s, or a forward delay of at least 11s"));
    EXPECT_THAT(error({3s, 6s, 4s}), HasSubstr("at least 8s, or a hello time of at most 2s"));
    EXPECT_THAT(error({10ms, 20s, 15s}), HasSubstr("hello time of 0.01s"));
    EXPECT_THAT(error({.tx_hold_count = 0}), HasSubstr("from 1 to 10"));
}

} // namespace
} // namespace meshtree::stp::rstp_test
