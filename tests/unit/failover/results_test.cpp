// Choosing hosts, splitting a break, and summing up trials.
#include <gmock/gmock.h>

#include "failover/aim.hpp"
#include "failover/report.hpp"
#include "failover/results.hpp"
#include "topology/load.hpp"

namespace meshtree::failover::results_test {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::Each;
using testing::HasSubstr;
using testing::Ne;

Trial trial_of(Duration length, bool recovered = true) {
    return {.series = {"carrier", Phase::fault, Traffic::unicast, "mtp"},
            .recovered = recovered,
            .converged = recovered,
            .outage = {.length = length, .lost = 2}};
}

TEST(Summary, ATrialThatNeverRecoveredRanksAboveAllOthers) {
    const Results results{"a<b", 10'000, {trial_of(3ms), trial_of(1ms, false), trial_of(2ms)}};
    const Summary summary = summarise(results.trials).at(0);
    EXPECT_EQ(summary.median, 3ms);
    EXPECT_EQ(summary.worst, Duration::max());
    EXPECT_EQ(summary.unrecovered, 1U);
    EXPECT_EQ(summary.total.lost, 6U);
    EXPECT_THAT(as_tables(results), HasSubstr("3.00ms  never  never"));
    EXPECT_THAT(as_json(results), HasSubstr(R"("worst_us": null)"));
    EXPECT_THAT(as_svg(results), HasSubstr("a&#60;b"));
}

TEST(Summary, PercentilesAreMeasuredValuesAndErrOnTheSlowSide) {
    std::vector<Duration> values;
    for (int value = 200; value > 0; --value) {
        values.emplace_back(value);
    }
    EXPECT_EQ(percentile(values, 50), 101ns);
    EXPECT_EQ(percentile(values, 99), 199ns);
    EXPECT_EQ(percentile(values, 100), 200ns);
}

TEST(Split, ThePartsAddUpAndWhatFollowsTheBreakIsLeftOut) {
    const Time start{1000s};
    const std::vector<Event> events{
        {start - 90ms, "2", "link_down"},       {start - 40ms, "2", "neighbour_found"},
        {start + 100us, "1", "link_down"},      {start + 150us, "2", "link_down"},
        {start + 180us, "1", "neighbour_lost"}, {start + 400us, "3", "view_decided"},
        {start + 2ms, "3", "view_decided"}};
    const Split parts = split({start, start + 500us}, events).value();
    EXPECT_EQ(parts.detection, 150us);
    EXPECT_EQ(parts.protocol, 250us);
    EXPECT_EQ(parts.publishing, 100us);
    EXPECT_FALSE(split({start, start + 50us}, events));
    EXPECT_FALSE(split({start, start + 50us}, events, 20us));
    EXPECT_EQ(split({start, start + 50us}, events, 60us).value().detection, 50us);
}

TEST(Aim, HostsAreOnBothSidesOfTheTargetAndNeverOnIt) {
    const auto pairs = suggest_pairs(topology::load("ring:5"), {Target::Kind::node, 0});
    EXPECT_EQ(pairs.at(0), (Pair{1, 4}));
    EXPECT_THAT(pairs, Each(Each(Ne(0U))));
}

TEST(Aim, ALinkWithNoWayRoundItIsProbedAllTheSame) {
    const topology::Topology tail{"tail", {"a", "b", "c", "d"}, {{0, 1}, {1, 2}, {2, 0}, {2, 3}}};
    const auto pairs = suggest_pairs(tail, {Target::Kind::link, 3});
    EXPECT_FALSE(pairs.empty());
    EXPECT_THAT(pairs, Each(Contains(3U)));
}

} // namespace
} // namespace meshtree::failover::results_test
