// Ports' policies, on a real worker. The system tests take them through each protocol.
#include <map>
#include <thread>

#include <gtest/gtest.h>

#include "rig.hpp"

namespace meshtree::dataplane::test::policy_test {
namespace {

using namespace std::chrono_literals;
using Tags = std::vector<std::uint32_t>;
using Sent = std::vector<Bytes>;

constexpr std::uint32_t c_tag(std::uint32_t tci) {
    return 0x8100'0000 | tci;
}
constexpr std::uint32_t s_tag(std::uint32_t tci) {
    return 0x88a8'0000 | tci;
}

PortPolicy access(std::uint16_t vlan) {
    return {.vlans = {.native = vlan}};
}

PortPolicy trunk(std::uint16_t native, std::initializer_list<std::uint16_t> allowed) {
    PortPolicy policy{.vlans = {.native = native, .trunk = true}};
    for (const std::uint16_t vlan : allowed) {
        policy.vlans.tagged.set(vlan);
    }
    return policy;
}

/// The same payload, whatever the tags.
Bytes flood(const Tags& tags, std::size_t size = 100) {
    Bytes bytes = frame({.to = broadcast_mac, .from = host(1), .size = size, .serial = 77});
    for (std::ptrdiff_t at = 12; const std::uint32_t tag : tags) {
        for (const unsigned shift : {24, 16, 8, 0}) {
            bytes.insert(bytes.begin() + at++, static_cast<std::uint8_t>(tag >> shift));
        }
    }
    return bytes;
}

class PolicyTest : public testing::Test, protected Rig {
protected:
    PolicyTest() : Rig{available_simd().back(), PuntFilter::mesh, UINT32_MAX} {
        view.publish(view_with_hosts(PortSet::first(ports.size())));
    }

    void set(std::size_t port, const PortPolicy& policy) {
        policy_manager.set_policy(port_at(port), policy);
        view.publish(view.latest());
    }

    /// What each port sends for it.
    std::array<Sent, 6> pass(std::size_t port, const Sent& frames) {
        for (const Bytes& bytes : frames) {
            arrive(port, bytes);
        }
        run();
        std::array<Sent, 6> sent;
        std::ranges::transform(ports, sent.begin(), &QueuePort::take_sent);
        return sent;
    }

    /// A round of the control core, with a protocol that learns and forgets as it is told.
    void turn() {
        now += 10ms;
        policy_manager.age_hosts(
            now, [&](HostKey key, PortId) { policy_manager.apply(std::array{HostChange{key}}); });
        policy_manager.report_static_hosts([&](HostKey key, PortId port) {
            ++static_reports;
            learn(key, index(port));
        });
    }

    void learn(HostKey key, std::size_t port) {
        policy_manager.apply(std::array{HostChange{key, view.latest().port_locations.at(port)}});
    }

    Instant now{1h};
    unsigned static_reports = 0;
};

TEST_F(PolicyTest, EachFormOfFrameLeavesByItsOwnVlanAlone) {
    set(0, access(10));
    set(1, access(10));
    set(2, access(20));
    set(3, trunk(0, {10, 20}));
    set(4, trunk(20, {20, 30}));
    struct Case {
        std::size_t ingress;
        Tags tags;
        std::map<std::size_t, Tags> leaves;
    };
    const std::vector<Case> cases{
        {0, {}, {{1, {}}, {3, {c_tag(10)}}, {5, {c_tag(10)}}}},
        {0, {c_tag(0xa000)}, {{1, {}}, {3, {c_tag(0xa00a)}}, {5, {c_tag(0xa00a)}}}},
        {0, {c_tag(10)}, {}},
        {0, {c_tag(20)}, {}},
        {0, {c_tag(0), c_tag(20)}, {}},
        {0, {s_tag(10)}, {}},
        {3, {}, {}},
        {3, {c_tag(0)}, {}},
        {3, {c_tag(30)}, {}},
        {3, {c_tag(4095)}, {}},
        {3, {s_tag(10)}, {}},
        {3, {c_tag(20)}, {{2, {}}, {4, {}}, {5, {c_tag(20)}}}},
        {3, {c_tag(20), c_tag(30)}, {{5, {c_tag(20), c_tag(30)}}}},
        {4, {}, {{2, {}}, {3, {c_tag(20)}}, {5, {c_tag(20)}}}},
        {4, {c_tag(20)}, {{2, {}}, {3, {c_tag(20)}}, {5, {c_tag(20)}}}},
        {4, {c_tag(20), c_tag(10)}, {}},
        {5, {}, {}},
        {5, {c_tag(0), c_tag(10)}, {}},
        {5, {s_tag(10)}, {}},
        {5, {c_tag(10), s_tag(20)}, {{3, {c_tag(10), s_tag(20)}}}},
        {5, {c_tag(30)}, {{4, {c_tag(30)}}}},
    };
    for (const std::size_t size : {60, 2046, 9014}) { // The second becomes a chain with its tag.
        for (const Case& each : cases) {
            std::array<Sent, 6> due;
            for (const auto& [port, tags] : each.leaves) {
                due.at(port).assign(3, flood(tags, size));
            }
            EXPECT_TRUE(pass(each.ingress, Sent(3, flood(each.tags, size))) == due)
                << "case " << &each - cases.data() << ", size " << size;
        }
    }
}

TEST_F(PolicyTest, CountersAreOfTheWireAndShortFramesArePadded) {
    set(0, access(10));
    set(1, access(20));
    pass(0, {flood({}), flood({c_tag(5)})});
    EXPECT_EQ(counters(0).rx_frames, 2U);
    EXPECT_EQ(counters(0).rx_bytes, 204U);
    EXPECT_EQ(counters(0).drops["vlan_ingress"], 1U);
    EXPECT_EQ(counters(1).drops["vlan_egress"], 1U);
    EXPECT_EQ(counters(2).tx_bytes, 104U);

    Bytes padded = flood({}, 56);
    padded.resize(60);
    EXPECT_EQ(pass(2, {flood({c_tag(20)}, 56)})[1], Sent{padded});
    EXPECT_EQ(counters(1).tx_bytes, 60U);
}

TEST_F(PolicyTest, AFrameThatSomebodyElseHoldsIsNotAltered) {
    set(0, access(10));
    rte_mbuf* held = pool.make(flood({}));
    rte_pktmbuf_refcnt_update(held, 1);
    ports[0].arriving.push_back(held);
    EXPECT_EQ(pass(0, {})[1], Sent{flood({c_tag(10)})});
    EXPECT_EQ(take_bytes(held), flood({}));
}

TEST_F(PolicyTest, ProtocolFramesStayUntaggedAndTheControlCoresHostFramesObey) {
    set(0, trunk(0, {10}));
    set(1, access(10));
    const Bytes bpdu = frame({.to = bridge_group_mac, .from = host(1)});
    for (const std::size_t port : {0, 1}) {
        pass(port, {bpdu});
        std::array<rte_mbuf*, 1> room{};
        ASSERT_EQ(queue_map->rx_queues.at(port)->protocol_frames.pop(room).size(), 1U);
        EXPECT_EQ(take_bytes(room[0]), bpdu);
    }
    const auto leaving = [&](std::size_t port, const Bytes& bytes) {
        const auto sent = policy_manager.as_it_leaves(port_at(port), bytes, standard_frame_size);
        return Bytes{sent.begin(), sent.end()};
    };
    EXPECT_EQ(leaving(0, flood({c_tag(10)})), flood({c_tag(10)}));
    EXPECT_EQ(leaving(1, flood({c_tag(10)})), flood({}));
    EXPECT_EQ(leaving(1, flood({c_tag(20)})), Bytes{});
    EXPECT_EQ(leaving(1, flood({})), Bytes{});
}

TEST_F(PolicyTest, APolicyIsInactiveWhileItsPortLeadsToTheMesh) {
    set(0, access(10));
    ForwardingView meshed = view_with_hosts({port_at(1)});
    meshed.mesh_ports = meshed.tree_ports = {port_at(0)};
    view.publish(meshed);
    EXPECT_EQ(pass(0, {flood({c_tag(20)})})[1], Sent{flood({c_tag(20)})});
    EXPECT_EQ(pass(1, {flood({c_tag(10)})})[0], Sent{flood({c_tag(10)})});
    turn();
    turn();
    EXPECT_EQ(policy_manager.take_warnings().size(), 1U);

    view.publish(view_with_hosts({port_at(0), port_at(1)}));
    EXPECT_EQ(pass(0, {flood({c_tag(20)})})[1], Sent{});
}

TEST_F(PolicyTest, AHostLimitHoldsWithinOneBurstAndAnEntryIsFreedWithItsHost) {
    set(0, {.static_hosts = {HostKey{host(50)}}, .host_limit = 2});
    Sent frames;
    for (std::uint64_t number = 1; number <= 50; ++number) {
        frames.push_back(frame({.to = broadcast_mac, .from = host(number)}));
    }
    EXPECT_EQ(pass(0, frames)[1], (Sent{frames[0], frames[1], frames[49]}));
    EXPECT_EQ(counters(0).drops["host_limit"], 47U);

    learn(HostKey{host(1)}, 0);
    learn(HostKey{host(2)}, 3);
    turn();
    turn();
    EXPECT_EQ(pass(0, {frames[2], frames[3], frames[0]})[1], (Sent{frames[2], frames[0]}));
}

TEST_F(PolicyTest, AStaticHostStaysWhateverTheProtocolSaysUntilItIsUnset) {
    const HostKey key{host(1)};
    set(0, {.static_hosts = {key}});
    for (int turns = 0; turns < 2000; ++turns) { // Several ageing times.
        turn();
    }
    EXPECT_EQ(static_reports, 1U);
    EXPECT_EQ(pass(1, {flood({})})[2], Sent{});
    EXPECT_EQ(counters(1).drops["static_source"], 1U);

    policy_manager.apply(std::array{HostChange{key}, HostChange{key, remote_location(1)}});
    EXPECT_EQ(forwarding.find_host(key), local_location(port_at(0), 0));
    turn();
    EXPECT_EQ(static_reports, 2U);

    set(0, {});
    turn();
    EXPECT_EQ(forwarding.find_host(key), Location::unknown);
    EXPECT_EQ(pass(1, {flood({})})[2], Sent{flood({})});
}

TEST_F(PolicyTest, AFloodIsCopiedOnceForAllThePortsThatUntagIt) {
    for (const std::size_t port : {1, 2, 3}) {
        set(port, access(10));
    }
    arrive(0, flood({c_tag(10)}));
    run();
    EXPECT_EQ(rte_mempool_in_use_count(pool.get()), 2U);
    EXPECT_EQ(ports[3].take_sent(), Sent{flood({})});
    EXPECT_EQ(ports[4].take_sent(), Sent{flood({c_tag(10)})});
}

TEST_F(PolicyTest, AnAddressThatBecomesStaticIsRefusedAtOnceWhereItWasLearned) {
    const HostKey key{host(1)};
    const Bytes known = frame({.to = host(2), .from = host(1)});
    learn(key, 1);
    learn(HostKey{host(2)}, 2);
    ASSERT_EQ(pass(1, {known})[2], Sent{known});

    view.publish(view_with_hosts({port_at(1), port_at(2)})); // Its own port is down.
    set(0, {.static_hosts = {key}});
    EXPECT_EQ(pass(1, {known})[2], Sent{});
    EXPECT_FALSE(policy_manager.on_report(key, port_at(1))) << "a report that was on its way";

    learn(key, 1); // As a worker of Fast path might, by the view before.
    turn();
    EXPECT_EQ(pass(1, {known})[2], Sent{});
    EXPECT_EQ(counters(1).drops["static_source"], 2U);
}

TEST_F(PolicyTest, NoHostEscapesALimitByAnEarlyReportOrByHavingBeenStatic) {
    const HostKey once_static{host(9)};
    set(0, {.static_hosts = {once_static}, .host_limit = 1});
    turn();
    learn(HostKey{host(5)}, 1);
    EXPECT_TRUE(policy_manager.on_report(HostKey{host(1)}, port_at(0)));
    EXPECT_FALSE(policy_manager.on_report(HostKey{host(2)}, port_at(0)));

    const Bytes known = frame({.to = host(5), .from = host(9)});
    ASSERT_EQ(pass(0, {known})[1], Sent{known});
    set(0, {.host_limit = 1});
    EXPECT_EQ(pass(0, {known})[1], Sent{});
}

TEST_F(PolicyTest, AFrameThatWaitsForItsBurstObeysANewVlan) {
    set(0, access(10));
    set(1, access(10));
    learn(HostKey{host(1), 10}, 0);
    learn(HostKey{host(2), 10}, 1);
    ports[5].while_receiving = [&] { set(0, access(20)); };
    EXPECT_EQ(pass(0, {frame({.to = host(2), .from = host(1)})})[1], Sent{});
}

TEST_F(PolicyTest, StormControlSparesKnownUnicast) {
    set(0, {.storm_limit = 1});
    learn(HostKey{host(2)}, 1);
    const Bytes known = frame({.to = host(2), .from = host(1)});
    const Bytes unknown = frame({.to = host(3), .from = host(1)});
    EXPECT_EQ(pass(0, {unknown, unknown, known, flood({}), known})[1], (Sent{unknown, known, known}));
    EXPECT_EQ(counters(0).drops["storm_limit"], 2U);
}

TEST(StormMeter, PassesItsRateAndATenthOfASecondAtOnce) {
    StormMeter meter{1000, 1'000'000};
    unsigned passed = 0;
    for (std::uint64_t tick = 5'000'000; tick < 7'000'000; tick += 10) {
        passed += meter.admits(tick) ? 1 : 0;
    }
    EXPECT_EQ(passed, 100U + 1999U);
}

TEST(MacLimiter, RacingWorkersAdmitNoMoreHostsThanTheLimit) {
    MacLimiter mac_limiter{1000, 1};
    std::atomic<unsigned> admitted{0};
    const auto work = [&](std::uint64_t first) {
        for (std::uint64_t number = first; number < first + 2000; ++number) {
            admitted += mac_limiter.admits(HostKey{host(number)}) ? 1 : 0;
        }
    };
    std::thread other{work, 1};
    work(10'000);
    other.join();
    EXPECT_EQ(admitted, 1000U);
}

TEST_F(PolicyTest, AFlapIsLoggedOnceInTenSecondsAndAMoveNever) {
    const HostKey key{host(1), 10};
    turn();
    for (const std::size_t port : {0, 1, 0}) {
        learn(key, port);
    }
    EXPECT_TRUE(policy_manager.take_warnings().empty());
    for (std::size_t move = 1; move <= 1500; ++move) {
        learn(key, move % 2);
        now += 10ms;
        policy_manager.age_hosts(now, [](HostKey, PortId) {});
    }
    const std::vector<std::string> lines = policy_manager.take_warnings();
    ASSERT_EQ(lines.size(), 2U);
    EXPECT_TRUE(
        lines[0].starts_with("host 02:00:00:00:00:01 in VLAN 10 is flapping between port 2 and port 1;"))
        << lines[0];
}

} // namespace
} // namespace meshtree::dataplane::test::policy_test
