#include <random>

#include <gmock/gmock.h>

#include "mtp/codec.hpp"
#include "shared_wire.hpp"

namespace meshtree::vum_test {
namespace {

using namespace std::chrono_literals;

void learn(SharedWire& wire, std::size_t member, std::size_t first, std::size_t count,
           PortId port = first_host_port) {
    for (std::size_t host = first; host < first + count; ++host) {
        wire.members[member].protocol->on_host_seen(wire.now, test_host(host), port);
    }
}

TEST(Vums, ANewNeighbourGetsTheWholeTableInFullFrames) {
    constexpr std::size_t hosts = 20'000;
    SharedWire wire;
    const auto& old = wire.add();
    learn(wire, 0, 0, hosts);
    wire.run_for(1s);
    const auto& fresh = wire.add();
    wire.run_for(1s);
    EXPECT_EQ(fresh.table.size(), hosts);
    EXPECT_LT(old.state()["counters"]["segments_sent"], hosts / 60);
}

TEST(Vums, AllArriveOverALossyLink) {
    SharedWire wire;
    std::mt19937 random{1};
    wire.on_wire = [&](Bytes& frame) { return mtp::is_hello(frame) || random() % 5 != 0; };
    const auto& sender = wire.add();
    const auto& receiver = wire.add();
    wire.run_for(1s);
    learn(wire, 0, 0, 5000);
    wire.run_for(10s);
    EXPECT_EQ(receiver.table.size(), 5000U);
    EXPECT_GT(sender.state()["counters"]["retransmissions"], 0);
}

TEST(Vums, ArePacedByTheNeighboursAcknowledgements) {
    SharedWire wire;
    wire.add();
    wire.add();
    wire.run_for(1s);
    std::size_t sent = 0;
    wire.on_wire = [&](Bytes& frame) {
        sent += mtp::is_hello(frame) ? 0 : 1;
        return false;
    };
    learn(wire, 0, 0, 20'000);
    wire.run_for(1ms);
    EXPECT_EQ(sent, 16U);
}

TEST(Vums, APortThatGoesDownLosesItsHostsAtOnceAndThenEverywhere) {
    SharedWire wire;
    auto& subject = wire.add();
    const auto& other = wire.add();
    learn(wire, 0, 0, 5000);
    learn(wire, 0, 5000, 7, second_host_port);
    wire.run_for(1s);
    const Location old = subject.table.at(test_host(0));

    subject.protocol->on_link(wire.now, first_host_port, {.up = false});
    subject.protocol->on_link(wire.now, first_host_port, {.up = true});
    Effects effects;
    subject.protocol->advance(wire.now, effects);
    EXPECT_LT(effects.hosts.size(), 5000U);
    EXPECT_EQ(subject.protocol->view().route(old), Route{});

    wire.run_for(1s);
    EXPECT_EQ(other.table.size(), 7U);
}

TEST(Vums, APortThatKeepsFlappingDoesNotHoldUpAnothersFlush) {
    SharedWire wire;
    auto& subject = wire.add();
    learn(wire, 0, 0, 10'000);
    wire.run_for(1s);
    subject.protocol->on_link(wire.now, first_host_port, {.up = false});
    Effects effects;
    for (int turn = 0; turn < 20; ++turn) {
        subject.protocol->on_link(wire.now, second_host_port, {.up = turn % 2 != 0});
        subject.protocol->advance(wire.now, effects);
    }
    EXPECT_EQ(effects.hosts.size(), 10'000U);
}

TEST(Vums, AFullTableMakesRoomAtThePortThatHasMostAndSaysSo) {
    SharedWire wire;
    const auto& subject = wire.add({.max_hosts = 100});
    learn(wire, 0, 1000, 20'000, second_host_port);
    learn(wire, 0, 0, 30);
    learn(wire, 0, 1000, 20'000, second_host_port);
    wire.run_for(1s);
    EXPECT_EQ(subject.table.size(), 100U);
    for (std::size_t host = 0; host < 30; ++host) {
        EXPECT_TRUE(subject.table.contains(test_host(host)) &&
                    subject.table.contains(test_host(1000 + host)));
    }
    EXPECT_EQ(subject.state()["counters"]["hosts_displaced"], 30);
    EXPECT_GE(subject.state()["counters"]["hosts_refused"], 19'900);
    EXPECT_THAT(subject.log,
                testing::HasSubstr(fmt::format("port {} has most", port_number(second_host_port))));
}

TEST(Vums, MaxHostsFitHoweverManyHaveJustLeft) {
    SharedWire wire;
    auto& subject = wire.add({.max_hosts = 3000});
    for (std::size_t round = 0; round < 5; ++round) {
        learn(wire, 0, 3000 * round, 3000);
        wire.run_for(1ms);
        ASSERT_EQ(subject.table.size(), 3000U);
        for (const auto& [host, location] : subject.table) {
            subject.protocol->on_host_idle(wire.now, host);
        }
    }
}

TEST(Vums, HostsThatWereTurnedAwayAreFetchedWhenThereIsRoom) {
    SharedWire wire;
    auto& small = wire.add({.max_hosts = 100});
    wire.add();
    learn(wire, 0, 0, 100);
    learn(wire, 1, 1000, 80);
    wire.run_for(5s);
    ASSERT_TRUE(small.table.contains(test_host(1000)));
    ASSERT_FALSE(small.table.contains(test_host(1079)));
    small.protocol->on_link(wire.now, first_host_port, {.up = false});
    wire.run_for(5s);
    EXPECT_EQ(small.table.size(), 80U);
}

} // namespace
} // namespace meshtree::vum_test
