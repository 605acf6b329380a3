// What one switch makes of calls for a lull. tests/unit/sim/drain_test.cpp has whole networks.
#include <gtest/gtest.h>

#include "lull/keeper.hpp"
#include "meshtree/ethernet.hpp"
#include "rstp/bridge.hpp"

namespace meshtree::lull {
namespace {

using namespace std::chrono_literals;

constexpr PortId left{0}, right{1}, hosts{2}, declared{3};
constexpr Mac stranger{0x0200'0000'0009};

/// A standard bridge that has heard a BPDU at every port but `hosts`.
class KeeperTest : public testing::Test {
protected:
    KeeperTest() {
        rstp::Bridge other{{.mac = stranger, .ports = {{}}}};
        other.on_link(now, left, {.up = true});
        other.advance(now, effects);
        bpdu = effects.frames.at(0).bytes;
        for (const PortId port : {left, right, hosts, declared}) {
            bridge.on_link(now, port, {.up = true});
        }
        for (const PortId port : {left, right, declared}) {
            bridge.on_frame(now, port, bpdu);
        }
        bridge.advance(now, effects);
    }

    /// The ports that it passes the call on by.
    PortSet hear(PortId port, const Call& call) {
        effects.clear();
        EXPECT_TRUE(keeper.hear(now, port, encode(stranger, call), effects));
        PortSet ports;
        for (const OutgoingFrame& frame : effects.frames) {
            EXPECT_EQ(decode(frame.bytes).value().number, call.number);
            ports.add(frame.port);
        }
        return ports;
    }

    /// How many of twenty changes of cost it tells `left` of at once.
    unsigned prompt_bpdus() {
        unsigned count = 0;
        for (unsigned change = 0; change < 20; ++change) {
            config.priority ^= 4096;
            bridge.reconfigure(now, config);
            effects.clear();
            bridge.advance(now, effects);
            count += std::ranges::count(effects.frames, left, &OutgoingFrame::port);
        }
        return count;
    }

    Instant now{1h};
    BridgeConfig config{.mac = Mac{0x0200'0000'0001},
                        .priority = 0,
                        .ports = {{}, {}, {.edge = PortConfig::Choice::yes}, {.declared_host = true}}};
    rstp::Bridge bridge{config};
    Keeper keeper{bridge, config};
    Effects effects;
    Bytes bpdu; ///< Of a bridge that takes itself for the root.
};

TEST_F(KeeperTest, ACallIsPassedToEveryNeighbourOnce) {
    EXPECT_EQ(hear(left, {7, 30ms}), (PortSet{left, right}));
    EXPECT_EQ(keeper.lull(), (Lull{{hosts}, true, now, now + 30ms}));
    const Lull first = keeper.lull();
    now += 1ms;
    EXPECT_EQ(hear(right, {7, 30ms}), PortSet{});
    EXPECT_EQ(keeper.lull(), first);
    EXPECT_EQ(keeper.kept(), 1U);
}

TEST_F(KeeperTest, AHostCannotCallOne) {
    EXPECT_EQ(hear(hosts, {7, 30ms}) | hear(declared, {8, 30ms}), PortSet{});
    EXPECT_EQ(keeper.lull(), Lull{});
    EXPECT_EQ(keeper.refused(), 2U);
}

TEST_F(KeeperTest, OtherFramesAreLeftToTheProtocol) {
    Bytes frame = encode(config.mac, {7, 30ms});
    EXPECT_FALSE(keeper.hear(now, left, ByteView{frame}.first(33), effects));
    ++frame[ethernet_header_size];
    EXPECT_FALSE(keeper.hear(now, left, frame, effects));
    bridge.on_frame(now, left, frame);
    EXPECT_EQ(bridge.entity().neighbours(), (PortSet{left, right}));
}

TEST_F(KeeperTest, ASecondLullKeepsThePlacesOfTheFramesThatStillWait) {
    const Instant start = now;
    hear(left, {1, 50ms});
    now += 60ms; // Those that came at 20 ms are leaving.
    hear(left, {2, 50ms});
    EXPECT_EQ(keeper.lull().due(start + 20ms), now + 50ms);
    EXPECT_EQ(keeper.lull().due(start + 40ms), now + 60ms);
}

TEST_F(KeeperTest, ANeighbourThatNeverStopsCallingGetsATenthOfTheTime) {
    for (const Duration length : {Duration{1us}, Duration{50ms}, Duration{1h}}) {
        const std::uint64_t before = keeper.kept();
        Duration lulled{};
        for (const Instant end = now + 100s; now < end; now += 1ms) {
            hear(left, {static_cast<std::uint64_t>(now.time_since_epoch().count()), length});
            lulled += now < keeper.lull().ends ? 1ms : 0ms;
            ASSERT_LE(keeper.lull().ends - keeper.lull().began, 1s);
        }
        EXPECT_LE(lulled, 11s);
        EXPECT_LE(keeper.kept() - before, 220U);
        EXPECT_GE(keeper.kept() - before, 19U);
    }
}

TEST_F(KeeperTest, TheHoldCountIsLiftedOnlyTowardsANeighbourThatTakesPart) {
    for (const PortId partner : {right, left}) {
        ASSERT_TRUE(keeper.call(now, 50ms, false, effects));
        hear(partner, decode(effects.frames.back().bytes).value());
        keeper.advance(now = keeper.advance(now));
        const unsigned bpdus = prompt_bpdus();
        EXPECT_TRUE(partner == left ? bpdus == 20 : bpdus < config.spanning_tree.tx_hold_count) << bpdus;
        EXPECT_EQ(keeper.advance(now = keeper.lull().ends), never);
        EXPECT_EQ(prompt_bpdus(), 0U);
    }
}

TEST_F(KeeperTest, AWorseBridgeIsPutRightAtOnceInALull) {
    const auto answers = [&] {
        bridge.advance(now, effects);
        effects.clear();
        bridge.on_frame(now, left, bpdu);
        bridge.advance(now, effects);
        return effects.frames.size();
    };
    EXPECT_EQ(answers(), 0U);
    hear(left, {7, 50ms});
    keeper.advance(now += 10ms);
    EXPECT_EQ(answers(), 1U);
}

TEST_F(KeeperTest, ARootThatIsLeavingIsDisownedFromTheMoveToTheEnd) {
    config.priority = 61440;
    bridge.reconfigure(now, config);
    bridge.on_frame(now, left, bpdu);
    const auto root_at = [&](Instant time) {
        keeper.advance(now = time);
        bridge.advance(now, effects);
        return bridge.entity().tree().root_priority().root.mac;
    };
    const Instant start = now;
    hear(left, {7, 50ms, stranger});
    EXPECT_EQ(root_at(start + 9ms), stranger);
    EXPECT_EQ(root_at(start + 10ms), config.mac);
    EXPECT_EQ(root_at(start + 50ms), stranger);
}

} // namespace
} // namespace meshtree::lull
