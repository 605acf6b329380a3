// Loaded links: what a silence costs, what a false suspicion keeps, and planned changes in a brief hold.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "sim/script/schedule.hpp"
#include "streams.hpp"

namespace meshtree::sim::fast_hello_test {
namespace {

using testing::HasSubstr;
using testing::Values;

class FastHelloTest : public testing::TestWithParam<const char*> {
protected:
    FastHelloTest() {
        script.run(fmt::format("set protocol {}\nset loaded on\ntopology ring:5\nsettle", GetParam()));
    }

    std::string output_of(const std::string& commands) {
        const std::size_t before = script.transcript().size();
        script.run(commands);
        return script.transcript().substr(before);
    }

    std::uint64_t count(const char* counter) {
        std::uint64_t sum = 0;
        for (NodeIndex node = 0; node < script.network().size(); ++node) {
            sum += script.network().protocol(node).summary().at("counters").at(counter).get<std::uint64_t>();
        }
        return sum;
    }

    Script script;
};

TEST_P(FastHelloTest, ASilentLinkIsBypassedBeforeItIsLost) {
    EXPECT_THAT(output_of("silence 1 2\nrun 4ms\nports 2"), HasSubstr("suspect"));
    script.run("stream h1 h2 100us broadcast\nrun 20ms");
    EXPECT_EQ(count("neighbours_lost"), 0U);
    EXPECT_THAT(output_of("losses"), HasSubstr(" 0 lost, 0 repeated"));
    EXPECT_THAT(output_of("run 15ms\nports 2"), HasSubstr("silent"));
    EXPECT_EQ(count("neighbours_lost"), 2U);
    EXPECT_EQ(count("false_suspicions"), 0U);
}

TEST_P(FastHelloTest, BothEndsLeaveAOneWayLink) {
    script.run("one-way 1 2\nrun 4ms");
    EXPECT_THAT(output_of("ports 1"), HasSubstr("suspect"));
    EXPECT_THAT(output_of("ports 2"), HasSubstr("suspect"));
}

TEST_P(FastHelloTest, ALinkReturnsAtOnceHoweverOftenItIsSuspected) {
    for (const char* silence : {"4ms", "8ms", "14ms", "24ms"}) {
        script.run(fmt::format("silence 1 2\nrun {}\nrestore 1 2\nrun 3ms", silence));
        EXPECT_THAT(output_of("ports 2"), testing::Not(HasSubstr("blocked"))) << silence;
    }
    EXPECT_EQ(count("false_suspicions"), 8U);
    EXPECT_EQ(count("neighbours_lost"), 0U);
    script.run("settle exactly");
    EXPECT_EQ(script.fault(), "");
}

TEST_P(FastHelloTest, ALinkThatHasStalledIsGivenMoreTimeForAWhile) {
    const std::string stall = "silence 1 2\nrun 8ms\nrestore 1 2\nrun 100ms";
    for (int times = 0; times < 5; ++times) {
        script.run(stall);
    }
    EXPECT_EQ(count("suspicions"), 2U);
    script.run("run 21s\n" + stall);
    EXPECT_EQ(count("suspicions"), 4U);
}

TEST_P(FastHelloTest, RandomSchedulesPass) {
    for (std::uint64_t seed = 1; seed <= 15; ++seed) {
        const ScheduleResult result =
            run_schedule(find_protocol(GetParam()), seed, "", {.operators = true, .loaded = true});
        EXPECT_EQ(result.fault, "") << result.transcript;
    }
}

INSTANTIATE_TEST_SUITE_P(Protocols, FastHelloTest, Values("mtp", "amstp", "fastpath"));

/// What befalls the streams as each link returns, and as each cost and each priority changes and changes
/// back.
std::string harm_of_planned_changes(const std::string& topology, const char* loaded) {
    Script script;
    script.run(fmt::format("set loaded {}\nset delay 40us\ntopology {}\nsettle", loaded, topology));
    const topology::Topology& network = script.network().topology();
    std::string harm;
    const auto make = [&](const std::string& change) {
        const std::string lines = harm_of(script, change);
        harm += lines.empty() ? "" : change + '\n' + lines;
    };
    for (const topology::Link& link : network.links) {
        const std::string ends = network.switches[link.a] + ' ' + network.switches[link.b];
        script.run("cut " + ends + "\nsettle");
        for (const char* change : {"restore ", "cost 2000000 ", "cost 0 "}) {
            make(change + ends);
        }
    }
    for (const std::string& name : network.switches) {
        make("priority " + name + " 61440");
        make("priority " + name + " 0");
    }
    EXPECT_EQ(script.fault(), "");
    return harm;
}

TEST(BriefHold, MtpLosesNothingInAPlannedChange) {
    EXPECT_EQ(harm_of_planned_changes("ring:5", "on"), "");
    EXPECT_EQ(harm_of_planned_changes("two-loops", "on"), "");
}

TEST(BriefHold, WithoutItFramesAreLost) {
    EXPECT_NE(harm_of_planned_changes("ring:5", "off"), "");
}

} // namespace
} // namespace meshtree::sim::fast_hello_test
