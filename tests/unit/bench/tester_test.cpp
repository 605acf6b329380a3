// The tester against switches with known faults.
#include <gtest/gtest.h>
#include <rte_ip.h>

#include "../dataplane/rig.hpp"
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
            {.size = 128, .rate = 50, .frames = 20, .wait = 300ms});
    }

    TestPool buffers;
    dataplane::Pool pool{256, 0, dataplane::any_node, false};
    std::array<QueuePort, 2> ports;
};

TEST_F(TesterTest, AGoodSwitchDeliversAllAndEachFrameHasALatency) {
    const Outcome outcome = through([](int) { return 1; });
    EXPECT_TRUE(outcome.intact);
    EXPECT_GT(outcome.sent, 0U);
    EXPECT_EQ(outcome.received, outcome.sent);
    EXPECT_EQ(outcome.latencies.size(), outcome.sent);
}

TEST_F(TesterTest, OneLostFrameIsSeen) {
    const Outcome outcome = through([](int number) { return number == 2 ? 0 : 1; });
    EXPECT_FALSE(outcome.intact);
    EXPECT_EQ(outcome.received, outcome.sent - 1);
}

TEST_F(TesterTest, ADuplicateDoesNotMakeUpForALoss) {
    const Outcome outcome = through([](int number) { return number == 0 ? 2 : number == 2 ? 0 : 1; });
    EXPECT_EQ(outcome.received, outcome.sent);
    EXPECT_FALSE(outcome.intact);
}

TEST_F(TesterTest, APortThatPushesBackIsNotTakenForSuccess) {
    ports[0].room = 5;
    const Outcome outcome = through([](int) { return 1; });
    EXPECT_TRUE(outcome.intact);
    EXPECT_FALSE(outcome.on_time);
}

TEST_F(TesterTest, AFrameIsValidIpAndCountsOnlyAtTheFarSide) {
    rte_mbuf* frame = rte_pktmbuf_alloc(buffers.get());
    write_test_frame(frame, 64, 0, 3, {.sequence = 9});
    EXPECT_EQ(rte_raw_cksum(rte_pktmbuf_mtod_offset(frame, void*, 14), sizeof(rte_ipv4_hdr)), 0xffff);
    EXPECT_TRUE(read_test_frame(frame, 64, 1)->sequence == 9);
    EXPECT_FALSE(read_test_frame(frame, 64, 0));
    EXPECT_FALSE(read_test_frame(frame, 65, 1));
    rte_pktmbuf_free(frame);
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
