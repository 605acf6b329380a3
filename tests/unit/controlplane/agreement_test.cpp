// The two facts that freedom from loops rests on, tried on one link under random interleavings that are far
// wilder than a mesh would produce.
#include <deque>
#include <random>

#include <gtest/gtest.h>

#include "mtp/agreement.hpp"

namespace meshtree::mtp::agreement_test {
namespace {

struct End {
    struct Round {
        Join join;
        std::optional<Rank> best;
    };

    bool open_as_parent() const { return !joined && agreement.open_as_parent(rank); }

    Agreement agreement;
    Rank rank{.cost = 5};
    bool joined = false;
    std::optional<Rank> offered; // The best that it has heard from the other end.
    std::deque<Round> outbox;
};

void step(End& end, End& other, std::mt19937& random) {
    const auto choice = random() % 6;
    if (choice == 0) {
        end.joined = false;
        end.rank.cost = random() % 12;
    } else if (choice == 1 && end.offered) {
        end.joined = true;
        end.rank.cost = end.offered->cost + 1 + random() % 2;
    } else if (choice == 2) {
        const auto best =
            random() % 8 == 0
                ? std::nullopt
                : std::optional{Rank{.cost = static_cast<PathCost>(end.rank.cost + random() % 3)}};
        end.outbox.push_back({end.agreement.say(end.joined, best), best});
    } else if (choice > 2 && !other.outbox.empty() && random() % 2 == 0) {
        end.agreement.hear(other.outbox.front().join);
        end.offered = other.outbox.front().best;
        other.outbox.pop_front();
        end.joined = end.joined && end.offered && *end.offered < end.rank; // Its PVID must still be on offer.
    }
}

TEST(Agreement, AnOpenLinkHasOneParentWhoseRankIsBetter) {
    std::size_t open = 0;
    for (unsigned seed = 0; seed < 1000; ++seed) {
        std::mt19937 random{seed};
        std::array<End, 2> ends;
        for (int i = 0; i < 300; ++i) {
            const std::size_t side = random() % 2;
            step(ends[side], ends[1 - side], random);
            ASSERT_FALSE(ends[0].open_as_parent() && ends[1].open_as_parent()) << seed;
            for (const std::size_t parent : {0, 1}) {
                if (ends[parent].open_as_parent() && ends[1 - parent].joined) {
                    ++open;
                    ASSERT_LT(ends[parent].rank, ends[1 - parent].rank) << seed;
                }
            }
        }
    }
    EXPECT_GT(open, 5000U);
}

TEST(Agreement, OpensOnceAChildHasHeardTheLastOfAnyNumberOfWorseningOffers) {
    for (PathCost rounds = 1; rounds < 20; ++rounds) {
        Agreement parent;
        Agreement child;
        for (PathCost cost = 1; cost <= rounds; ++cost) {
            child.hear(parent.say(false, Rank{.cost = cost}));
        }
        parent.hear(child.say(true, std::nullopt));
        EXPECT_TRUE(parent.open_as_parent({.cost = rounds})) << rounds;
    }
}

} // namespace
} // namespace meshtree::mtp::agreement_test
