// The tester against switches with known faults.
#include <gtest/gtest.h>
#include <rte_ip.h>

#include "../dataplane/rig.hpp"
#include "bench/frame_sizes.hpp"
#include "bench/tester/benchmarks.hpp"
#include "bench/tester/search.hpp"
#include "bench/tester/test_frame.hpp"
#include "bench/tester/tester.hpp"

namespace meshtree::bench::tester_test {
namespace {

using namespace std::chrono_literals;
using namespace dataplane::test;

class TesterTest : public testing::Test {
protected:
    /// `copies` says how many times the switch delivers the nth frame that it gets.
    Outcome through(const std::function<int(int)>& copies) {
        int number = 0;
        for (const unsigned side : {0, 1}) {
            ports.at(side).while_receiving = [&, side] {
                for (const Bytes& bytes : ports.at(1 - side).take_sent()) {
                    for (int left = copies(number++); left > 0; --left) {
                        ports.at(side).arriving.push_back(buffers.make(bytes));
                    }
                }
            };
        }
        return Tester{ports[0], ports[1], pool, 4}.run(
            {.size = 128, .rate = 50, .frames = 20, .wait = 100ms});
    }

    TestPool buffers;
    dataplane::Pool pool{256, 0, dataplane::any_node, false};
    std::array<QueuePort, 2> ports;
};

TEST_F(TesterTest, AGoodSwitchDeliversAllAndEachBurstHasALatency) {
    std::size_t bursts = 0;
    ports[0].while_sending = ports[1].while_sending = [&] { ++bursts; };
    const Outcome outcome = through([](int) { return 1; });
    EXPECT_TRUE(outcome.intact());
    EXPECT_GT(outcome.sent, 0U);
    EXPECT_EQ(outcome.received, outcome.sent);
    EXPECT_EQ(outcome.latencies.size(), bursts);
}

TEST_F(TesterTest, OneLostFrameIsSeen) {
    const Outcome outcome = through([](int number) { return number == 2 ? 0 : 1; });
    EXPECT_FALSE(outcome.intact());
    EXPECT_EQ(outcome.received, outcome.sent - 1);
}

TEST_F(TesterTest, ADuplicateDoesNotMakeUpForALoss) {
    const Outcome outcome = through([](int number) { return number == 0 ? 2 : number == 2 ? 0 : 1; });
    EXPECT_EQ(outcome.received, outcome.sent);
    EXPECT_FALSE(outcome.intact());
}

TEST_F(TesterTest, APortThatPushesBackIsNotTakenForSuccess) {
    ports[0].room = 5;
    const Outcome outcome = through([](int) { return 1; });
    EXPECT_TRUE(outcome.intact());
    EXPECT_FALSE(outcome.on_time);
    EXPECT_LT(outcome.rate, 70) << "25 of 40 frames at most, where 100 a second were offered";
}

TEST_F(TesterTest, ALossThatTheTestersPortCountsIsNotTheSwitchs) {
    const auto lose_the_third = [](int number) { return number == 2 ? 0 : 1; };
    ports[1].dropped["rx_queue_full"] = 7;
    EXPECT_FALSE(through(lose_the_third).tester_may_have_lost());
    const Outcome outcome = through([&](int number) {
        ports[1].dropped["rx_queue_full"] += 1 - lose_the_third(number);
        return lose_the_third(number);
    });
    EXPECT_EQ(outcome.tester_drops, 1U);
    EXPECT_TRUE(outcome.tester_may_have_lost());
}

TEST_F(TesterTest, FramesThatWaitInItsOwnRingAreNotTimed) {
    // Each ring takes 40 frames, and nothing leaves it until one has been refused.
    std::array<bool, 2> refused{};
    for (const unsigned side : {0, 1}) {
        ports.at(side).room = 40;
        ports.at(side).while_sending = [&, side] { refused.at(side) = ports.at(side).room == 0; };
        ports.at(side).while_receiving = [&, side] {
            if (refused.at(1 - side)) {
                std::ranges::copy(std::exchange(ports.at(1 - side).sent, {}),
                                  std::back_inserter(ports.at(side).arriving));
            }
        };
    }
    const Outcome outcome =
        Tester{ports[0], ports[1], pool, 4}.run({.rate = 500, .frames = 250, .wait = 10ms});
    EXPECT_EQ(outcome.received, 80U);
    EXPECT_TRUE(outcome.latencies.empty());
}

TEST(Sequences, ReorderingIsToldFromDuplicatesAndLoss) {
    SequenceTracker tracker;
    for (const std::uint64_t sequence : {0, 2, 1, 2, 1, 5}) {
        tracker.add(sequence);
    }
    EXPECT_EQ(tracker.distinct(), 4U);
    EXPECT_EQ(tracker.duplicates(), 2U);
    EXPECT_EQ(tracker.reordered(), 1U);
    tracker.add(SequenceTracker::window + 3);
    tracker.add(SequenceTracker::window + 2);
    EXPECT_EQ(tracker.duplicates(), 2U) << "its place in the window was that of number 2";
    EXPECT_EQ(tracker.reordered(), 2U);
}

TEST_F(TesterTest, AFrameIsValidIpAndCountsOnlyAtTheFarSide) {
    rte_mbuf* frame = rte_pktmbuf_alloc(buffers.get());
    write_test_frame(frame, 64, {0}, 3, {.sequence = 9});
    EXPECT_EQ(rte_raw_cksum(rte_pktmbuf_mtod_offset(frame, void*, 14), sizeof(rte_ipv4_hdr)), 0xffff);
    EXPECT_TRUE(read_test_frame(frame, 64, {1})->sequence == 9);
    EXPECT_FALSE(read_test_frame(frame, 64, {0}));
    EXPECT_FALSE(read_test_frame(frame, 65, {1}));
    EXPECT_FALSE(read_test_frame(frame, 64, {1, 10}));

    write_test_frame(frame, imix, {0, 10}, 3, {.sequence = 6});
    EXPECT_EQ(frame->pkt_len, 1518U) << "with a tag, and without the FCS";
    EXPECT_TRUE(read_test_frame(frame, imix, {1, 10}));
    EXPECT_FALSE(read_test_frame(frame, imix, {1, 11}));
    EXPECT_FALSE(read_test_frame(frame, imix, {1}));
    rte_pktmbuf_free(frame);
}

/// A switch with a buffer, and a tester that sends no faster than it can. Line rate is 1,000,000.
struct Model {
    Benchmarks benchmarks(const Procedure& procedure = {}) {
        return {procedure, 64, 1e6, [this](const Offer& offer) {
                    const double rate = std::min(offer.rate, tester_rate);
                    const double frames = static_cast<double>(offer.frames) * rate / offer.rate;
                    const double excess = frames * (1 - switch_rate / rate) - buffer;
                    Outcome outcome{.sent = 2 * static_cast<std::uint64_t>(frames),
                                    .lost = 2 * static_cast<std::uint64_t>(std::max(excess, 0.0)),
                                    .rate = 2 * rate,
                                    .on_time = rate == offer.rate};
                    if (stalls-- > 0) {
                        outcome.lost += 100;
                        outcome.tester_stalled = true;
                    }
                    return outcome;
                }};
    }

    double switch_rate = 2e6;
    double buffer = 0;
    double tester_rate = 2e6;
    int stalls = 0;
};

TEST(Rfc2544, ThroughputIsWhatWasSentAndNamesItsLimit) {
    const auto slow_switch = Model{.switch_rate = 300'000}.benchmarks({.latency_load = 50}).throughput();
    EXPECT_NEAR(slow_switch["frames_per_second"], 597'000, 3'000);
    EXPECT_NEAR(slow_switch["latency_frames_per_second"], 298'500, 1'500);
    EXPECT_EQ(slow_switch["limited_by"], "loss");

    const auto slow_tester = Model{.tester_rate = 400'000}.benchmarks().throughput();
    EXPECT_EQ(slow_tester["frames_per_second"], 800'000);
    EXPECT_EQ(slow_tester["limited_by"], "tester");

    const auto tolerant = Model{.switch_rate = 300'000}.benchmarks({.loss_tolerance = 25}).throughput();
    EXPECT_NEAR(tolerant["frames_per_second"], 796'000, 4'000);
}

TEST(Rfc2544, OnlyTheTestersOwnFailuresAreTriedAgain) {
    const auto retried = Model{.stalls = 2}.benchmarks().throughput();
    EXPECT_EQ(retried["limited_by"], "line rate");
    EXPECT_EQ(retried["trials"].size(), 3U);
    EXPECT_EQ(Model{.stalls = 3}.benchmarks().throughput()["limited_by"], "tester");
    const auto lossy = Model{.switch_rate = 600'000}.benchmarks().throughput();
    EXPECT_EQ(lossy["trials"][1]["offered_frames_per_second"], 1e6);
}

TEST(Rfc2544, FrameLossEndsAfterTwoLoadsWithNone) {
    const auto loads = Model{.switch_rate = 750'000}.benchmarks({.repeats = 2}).frame_loss()["loads"];
    ASSERT_EQ(loads.size(), 5U);
    EXPECT_NEAR(loads[0]["loss_percent"], 25, 0.001);
    EXPECT_NEAR(loads[2]["loss_percent"], 6.25, 0.001);
    EXPECT_EQ(loads[4]["offered_percent"], 60);
}

TEST(Rfc2544, BackToBackFindsWhatTheBufferAbsorbs) {
    const auto found =
        Model{.switch_rate = 500'000, .buffer = 1000}.benchmarks({.repeats = 3}).back_to_back();
    EXPECT_NEAR(found["frames"], 1990, 12);
    EXPECT_EQ(found["repeats"].size(), 3U);
    EXPECT_EQ(Model{}.benchmarks().back_to_back()["limited_by"], "time");
    EXPECT_EQ(Model{.tester_rate = 400'000}.benchmarks().back_to_back()["limited_by"], "tester");
}

TEST(Search, EndsJustBelowTheLimit) {
    for (const double limit : {250.0, 7e4, 14e6}) {
        const double found =
            search_throughput(100, 14.88e6, 0.01, [&](double rate) { return rate <= limit; });
        EXPECT_LE(found, limit);
        EXPECT_GE(found * 1.01, limit);
    }
}

TEST(Search, TakesOneTrialAtLineRateAndEndsWhenNothingPasses) {
    int trials = 0;
    EXPECT_EQ(search_throughput(100, 1e6, 0.01, [&](double) { return ++trials > 0; }), 1e6);
    EXPECT_EQ(trials, 1);
    EXPECT_EQ(search_throughput(100, 1e6, 0.01, [](double) { return false; }), 0);
}

} // namespace
} // namespace meshtree::bench::tester_test
