// Links that lose protocol frames with the data around them, and links that have really failed under load.
#include <random>

#include <gtest/gtest.h>

#include "campus.hpp"

namespace meshtree::overload_test {
namespace {

using namespace std::chrono_literals;
using Plug = Campus::Plug;

/// A ring of three. The link from the root to s1 is busy both ways.
struct BusyRing : Campus {
    static constexpr Plug at_root{0, 1};
    static constexpr Plug at_far_end{1, 1};

    BusyRing(const std::string& protocol, unsigned seed, Duration root_hello = 10ms,
             Duration other_hello = 10ms)
        : rstp{protocol == "rstp"}, random{seed} {
        for (const Duration hello : {root_hello, other_hello, other_hello}) {
            add(protocol, {.hello_interval = hello});
        }
        link(0, 1);
        link(1, 2);
        link(2, 0);
        on_wire = [this](Plug from, const Bytes&) {
            return !is_busy(from) ||
                   (now < cut_at[from.node] && std::bernoulli_distribution{1 - loss}(random));
        };
        frame_count = [this](Plug at) {
            return is_busy(at) ? static_cast<std::uint64_t>(
                                     std::min(now, cut_at[1 - at.node]).time_since_epoch() / gap)
                               : 0;
        };
        run_for(10s + std::uniform_int_distribution{0, 2'000'000}(random) * 1us);
        take_log();
    }

    static bool is_busy(Plug plug) { return plug == at_root || plug == at_far_end; }

    /// Every change of a role, a state or a root is in it.
    std::string take_log() {
        std::string log;
        for (Node& node : nodes) {
            log += std::exchange(node.log, {});
        }
        return log;
    }

    Duration time_until_logged(std::size_t node) {
        const Instant start = now;
        for (nodes[node].log.clear(); nodes[node].log.empty() && now < start + 5min;) {
            run_for(rstp ? 10ms : 100us);
        }
        return now - start;
    }

    bool rstp;
    std::mt19937 random;
    double loss = 0;
    Duration gap = 10us;                         ///< Between two data frames.
    std::array<Instant, 2> cut_at{never, never}; ///< Of what each end sends.
};

class Overload : public testing::TestWithParam<std::string> {};

TEST_P(Overload, AMinuteOfSixtyPerCentLossChangesNothing) {
    for (unsigned seed = 1; seed <= 5; ++seed) {
        BusyRing ring{GetParam(), seed};
        ring.loss = 0.6;
        ring.run_for(1min);
        EXPECT_EQ(ring.take_log(), "") << "seed " << seed;
    }
}

TEST_P(Overload, TheSameLossOnAnIdleLinkLosesTheNeighbour) {
    BusyRing ring{GetParam(), 1};
    ring.loss = 0.6;
    ring.gap = 1h;
    ring.run_for(1min);
    EXPECT_NE(ring.take_log(), "");
}

TEST_P(Overload, ASilentOrOneWayLinkIsFoundAsSoonAsOnAnIdleOne) {
    for (unsigned seed = 1; seed <= 6; ++seed) {
        const auto time_to_find = [&](Duration gap) {
            BusyRing ring{GetParam(), seed};
            ring.gap = gap;
            ring.cut_at = {ring.now, seed % 2 == 0 ? ring.now : never};
            return ring.time_until_logged(1);
        };
        const Duration idle = time_to_find(1h);
        EXPECT_LE(idle, GetParam() == "rstp" ? Duration{6010ms} : 35200us);
        EXPECT_EQ(time_to_find(10us), idle) << "seed " << seed;
    }
}

TEST_P(Overload, ALinkThatFailsAmidTheLossIsFoundWithinTheDeadTime) {
    for (unsigned seed = 1; seed <= 6; ++seed) {
        BusyRing ring{GetParam(), seed};
        ring.loss = 0.6;
        ring.run_for(7s);
        ring.cut_at = {ring.now, ring.now};
        EXPECT_LE(ring.time_until_logged(1), ring.rstp ? Duration{6010ms} : 35200us) << "seed " << seed;
    }
}

TEST_P(Overload, TrafficAloneDoesNotKeepANeighbourForEver) {
    BusyRing ring{GetParam(), 1};
    ring.loss = 1;
    const Duration kept = ring.time_until_logged(1);
    // Fast path's beacons go unacknowledged before then.
    EXPECT_GE(kept, ring.rstp ? 60s : 5s);
    EXPECT_LE(kept, ring.rstp ? 70s : 11s);
}

TEST_P(Overload, TheEndsNeedNotHaveTheSameHelloInterval) {
    BusyRing ring{GetParam(), 1, 10ms, 200ms};
    ring.loss = 0.6;
    ring.run_for(20s);
    EXPECT_EQ(ring.take_log(), "");
}

INSTANTIATE_TEST_SUITE_P(Protocols, Overload, testing::Values("mtp", "rstp", "amstp", "fastpath"),
                         [](const auto& each) { return each.param; });

TEST(OverloadOfRstp, AFewFramesDoNotKeepADeadBridge) {
    BusyRing ring{"rstp", 1};
    ring.gap = 50ms;
    ring.loss = 1;
    EXPECT_LE(ring.time_until_logged(1), 6010ms);
}

TEST(OverloadAtTheEdge, ABusyLinkToALegacyBridgeStaysClosed) {
    Campus campus;
    campus.add("rstp", {.priority = 0});
    campus.add("mtp");
    campus.link(0, 1);
    campus.link(0, 1);
    campus.run_for(10s);
    ASSERT_EQ(campus.standing({1, 2}), "alternate discarding");

    std::mt19937 random{1};
    campus.on_wire = [&](Plug, const Bytes&) { return std::bernoulli_distribution{0.4}(random); };
    campus.frame_count = [&](Plug) {
        return static_cast<std::uint64_t>(campus.now.time_since_epoch() / 10us);
    };
    for (int second = 0; second < 60; ++second) {
        campus.run_for(1s);
        ASSERT_EQ(campus.standing({1, 1}), "root forwarding") << second;
        ASSERT_EQ(campus.standing({1, 2}), "alternate discarding") << second;
    }
}

} // namespace
} // namespace meshtree::overload_test
