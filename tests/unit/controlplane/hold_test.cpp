// What one switch makes of requests for a hold. tests/unit/sim/drain_test.cpp has whole networks.
#include <gtest/gtest.h>

#include "link/hold_controller.hpp"
#include "meshtree/ethernet.hpp"
#include "rstp/bridge.hpp"

namespace meshtree::link::hold_test {
namespace {

using namespace std::chrono_literals;

constexpr PortId left{0}, right{1}, hosts{2}, declared{3};
constexpr Mac stranger{0x0200'0000'0009};

/// A standard bridge that has heard a BPDU at every port but `hosts`.
class HoldControllerTest : public testing::Test {
protected:
    HoldControllerTest() {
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

    /// The ports that it passes the request on by.
    PortSet on_frame(PortId port, const HoldRequest& request) {
        effects.clear();
        EXPECT_TRUE(controller.on_frame(now, port, encode(stranger, request), effects));
        PortSet ports;
        for (const OutgoingFrame& frame : effects.frames) {
            EXPECT_EQ(decode(frame.bytes).value().number, request.number);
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
    HoldController controller{bridge, config};
    Effects effects;
    Bytes bpdu; ///< Of a bridge that takes itself for the root.
};

TEST_F(HoldControllerTest, ACallIsPassedToEveryNeighbourOnce) {
    EXPECT_EQ(on_frame(left, {7, 30ms}), (PortSet{left, right}));
    EXPECT_EQ(controller.hold(), (Hold{{hosts}, true, now, now + 30ms}));
    const Hold first = controller.hold();
    now += 1ms;
    EXPECT_EQ(on_frame(right, {7, 30ms}), PortSet{});
    EXPECT_EQ(controller.hold(), first);
    EXPECT_EQ(controller.started(), 1U);
}

TEST_F(HoldControllerTest, AHostCannotCallOne) {
    EXPECT_EQ(on_frame(hosts, {7, 30ms}) | on_frame(declared, {8, 30ms}), PortSet{});
    EXPECT_EQ(controller.hold(), Hold{});
    EXPECT_EQ(controller.refused(), 2U);
}

TEST_F(HoldControllerTest, OtherFramesAreLeftToTheProtocol) {
    Bytes frame = encode(config.mac, {7, 30ms});
    EXPECT_FALSE(controller.on_frame(now, left, ByteView{frame}.first(33), effects));
    ++frame[ethernet_header_size];
    EXPECT_FALSE(controller.on_frame(now, left, frame, effects));
    bridge.on_frame(now, left, frame);
    EXPECT_EQ(bridge.entity().neighbours(), (PortSet{left, right}));
}

TEST_F(HoldControllerTest, ASecondHoldKeepsThePlacesOfTheFramesThatStillWait) {
    const Instant start = now;
    on_frame(left, {1, 50ms});
    now += 60ms; // Those that came at 20 ms are leaving.
    on_frame(left, {2, 50ms});
    EXPECT_EQ(controller.hold().due(start + 20ms), now + 50ms);
    EXPECT_EQ(controller.hold().due(start + 40ms), now + 60ms);
}

TEST_F(HoldControllerTest, ANeighbourThatNeverStopsCallingGetsATenthOfTheTime) {
    for (const Duration length : {Hold::brief + 1us, Duration{50ms}, Duration{1h}}) {
        const std::uint64_t before = controller.started();
        Duration held{};
        for (const Instant end = now + 100s; now < end; now += 1ms) {
            on_frame(left, {static_cast<std::uint64_t>(now.time_since_epoch().count()), length});
            held += now < controller.hold().ends ? 1ms : 0ms;
            ASSERT_LE(controller.hold().ends - controller.hold().began, 1s);
        }
        EXPECT_LE(held, 11s);
        EXPECT_LE(controller.started() - before, 220U);
        EXPECT_GE(controller.started() - before, 19U);
    }
}

TEST_F(HoldControllerTest, BriefHoldsGetATenthOfTheTimeTooAndLeaveADrainItsOwn) {
    for (const Duration length : {Duration{1us}, Hold::brief}) {
        const std::uint64_t before = controller.started();
        for (const Instant end = now + 100s; now < end; now += 1ms) {
            on_frame(left, {static_cast<std::uint64_t>(now.time_since_epoch().count()), length});
            ASSERT_LE(controller.hold().ends - controller.hold().began, 110ms);
        }
        EXPECT_LE((controller.started() - before) * Hold::brief, 10'101ms);
        EXPECT_TRUE(controller.request(now, Hold::usual, true, effects));
        now += 1s;
    }
}

TEST_F(HoldControllerTest, TheHoldCountIsLiftedOnlyTowardsANeighbourThatTakesPart) {
    for (const PortId partner : {right, left}) {
        ASSERT_TRUE(controller.request(now, 50ms, false, effects));
        on_frame(partner, decode(effects.frames.back().bytes).value());
        controller.advance(now = controller.follow(now, effects));
        const unsigned bpdus = prompt_bpdus();
        EXPECT_TRUE(partner == left ? bpdus == 20 : bpdus < config.spanning_tree.tx_hold_count) << bpdus;
        controller.advance(now = controller.hold().ends);
        EXPECT_EQ(controller.follow(now, effects), never);
        EXPECT_EQ(prompt_bpdus(), 0U);
    }
}

TEST_F(HoldControllerTest, AWorseBridgeIsPutRightAtOnceInAHold) {
    const auto answers = [&] {
        bridge.advance(now, effects);
        effects.clear();
        bridge.on_frame(now, left, bpdu);
        bridge.advance(now, effects);
        return effects.frames.size();
    };
    EXPECT_EQ(answers(), 0U);
    on_frame(left, {7, 50ms});
    controller.advance(now += 10ms);
    EXPECT_EQ(answers(), 1U);
}

TEST_F(HoldControllerTest, ARootThatIsLeavingIsDisownedFromTheMoveToTheEnd) {
    config.priority = 61440;
    bridge.reconfigure(now, config);
    bridge.on_frame(now, left, bpdu);
    const auto root_at = [&](Instant time) {
        controller.advance(now = time);
        bridge.advance(now, effects);
        return bridge.entity().tree().root_priority().root.mac;
    };
    const Instant start = now;
    on_frame(left, {7, 50ms, stranger});
    EXPECT_EQ(root_at(start + 9ms), stranger);
    EXPECT_EQ(root_at(start + 10ms), config.mac);
    EXPECT_EQ(root_at(start + 50ms), stranger);
}

} // namespace
} // namespace meshtree::link::hold_test
