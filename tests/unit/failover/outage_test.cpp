// The arithmetic of an outage, on streams whose fate is known.
#include <gtest/gtest.h>

#include "failover/outage.hpp"

namespace meshtree::failover::outage_test {
namespace {

using namespace std::chrono_literals;

class OutageTest : public testing::Test {
protected:
    static constexpr Duration interval = 100us;
    static constexpr Duration latency = 30us;

    /// Returns the last frame's number.
    std::uint64_t lose(int frames) {
        std::uint64_t number = 0;
        for (; frames > 0; --frames, now += interval) {
            number = track.send(now);
        }
        return number;
    }

    void pass(int frames, Duration delay = {}) {
        for (; frames > 0; --frames, now += interval) {
            track.arrive(track.send(now), now + latency + delay);
        }
    }

    Outage outage(Period critical = {}) {
        return measure({{track.take(5ms)}}, Traffic::unicast, interval, critical);
    }

    Track track{{Traffic::unicast, 0}};
    Time now{1000s};
};

TEST_F(OutageTest, BreaksAddUpAndTheLongestIsKnown) {
    pass(50);
    lose(3);
    pass(50);
    const Time begin = now;
    lose(7);
    pass(50);
    const Outage measured = outage();
    EXPECT_EQ(measured.length, 1ms);
    EXPECT_EQ(measured.lost, 10U);
    EXPECT_EQ(measured.sent, 160U);
    EXPECT_EQ(measured.longest.begin, begin);
    EXPECT_EQ(measured.longest.length(), 700us);
    EXPECT_EQ(measured.resolution, interval);
}

TEST_F(OutageTest, ABreakLastsUntilTheNextFrameHasArrived) {
    pass(50);
    lose(1);
    pass(1, 2ms);
    pass(50);
    EXPECT_EQ(outage().length, 2100us);
}

TEST_F(OutageTest, FramesThatAreOnlyLateMakeAGapAndNoOutage) {
    pass(50);
    for (Duration delay = 10ms; delay > 0ms; delay -= interval) {
        pass(1, delay);
    }
    pass(50);
    const Outage measured = outage();
    EXPECT_EQ(measured.length, 0s);
    EXPECT_EQ(measured.gap, 10ms + interval);
}

TEST_F(OutageTest, TheGapOfABreakLeavesOutTheSendersPause) {
    pass(50);
    lose(7);
    now += 4ms;
    pass(50);
    EXPECT_EQ(outage().gap, 8 * interval);
}

TEST_F(OutageTest, AStallOfTheSenderIsNoOutageButMayHideOne) {
    pass(50);
    const Time fault = now + 1ms;
    now += 4ms;
    pass(50);
    const Outage measured = outage({fault, fault});
    EXPECT_EQ(measured.length, 0s);
    EXPECT_EQ(measured.resolution, 4100us);
    EXPECT_EQ(measured.stall, 4100us);
}

TEST_F(OutageTest, AStallAtTheEndOfABreakCoarsensItAndDoesNotLengthenIt) {
    pass(50);
    lose(2);
    now += 4ms;
    pass(50);
    const Outage measured = outage();
    EXPECT_EQ(measured.length, 200us);
    EXPECT_EQ(measured.resolution, 4100us);
}

TEST_F(OutageTest, DuplicatesAndLatecomersAreCountedAndAreNoLoss) {
    pass(50);
    const std::uint64_t late = lose(1);
    pass(50);
    track.arrive(late, now);
    track.arrive(late, now);
    track.arrive(1'000'000, now);
    const Outage measured = outage();
    EXPECT_EQ(measured.lost, 0U);
    EXPECT_EQ(measured.reordered, 1U);
    EXPECT_EQ(measured.duplicates, 1U);
    EXPECT_EQ(measured.most_copies, 2U);
    EXPECT_GT(measured.delay, 5ms);
}

TEST_F(OutageTest, FramesInFlightAreLeftForLaterUnlessTheStreamHasStopped) {
    pass(50);
    lose(3);
    EXPECT_EQ(outage().lost, 0U);
    lose(100);
    EXPECT_EQ(outage().lost, 103U);
}

TEST_F(OutageTest, AStreamIsSteadyOnlyWhileNothingIsLostOrRepeated) {
    const Time start = now;
    pass(20);
    EXPECT_TRUE(track.steady(start, 1ms, now));
    lose(20);
    EXPECT_FALSE(track.steady(start, 1ms, now));
    pass(5);
    EXPECT_FALSE(track.steady(start, 1ms, now));
    pass(10);
    EXPECT_TRUE(track.steady(start, 1ms, now));
    track.come_back(now);
    EXPECT_FALSE(track.steady(start, 1ms, now));
}

} // namespace
} // namespace meshtree::failover::outage_test
