#include <map>
#include <random>

#include <gtest/gtest.h>

#include "fdb/ageing.hpp"
#include "neighbours.hpp"

namespace meshtree::dataplane::test::host_table_test {
namespace {

using namespace std::chrono_literals;

constexpr Location here = local_location(port_at(1), 0);

HostKey nth_host(std::uint64_t number) {
    return HostKey{Mac{0x0200'0000'0000 + number}};
}

std::map<HostKey, Location> contents(const HostTable& table) {
    std::vector<HostTable::Host> hosts;
    table.list(0, table.bucket_count(), hosts);
    std::map<HostKey, Location> result;
    for (const HostTable::Host& host : hosts) {
        EXPECT_TRUE(result.emplace(host.key, host.location).second);
    }
    return result;
}

std::size_t fullest_bucket(const HostTable& table, std::span<const HostKey> keys) {
    std::map<const Bucket*, std::size_t> load;
    std::size_t most = 0;
    for (const HostKey key : keys) {
        most = std::max(most, ++load[table.place(key).bucket]);
    }
    return most;
}

TEST(HostTableTest, BehavesAsAMapEvenWithLongChains) {
    HostTable table{1000, 1};
    std::vector<HostKey> keys = neighbours(table, 0, 40);
    std::ranges::copy(neighbours(table, table.bucket_count() - 1, 40), std::back_inserter(keys));
    std::mt19937_64 random{1};
    while (keys.size() < 200) {
        keys.push_back(HostKey::from_bits(random() >> 5 << 1));
    }

    std::map<HostKey, Location> model;
    for (int step = 0; step < 50'000; ++step) {
        const HostKey key = keys[random() % keys.size()];
        // By turns the table fills and empties, so that spares change hands.
        if (random() % 10 < (step / 2000 % 2 == 0 ? 9U : 1U)) {
            model[key] = static_cast<Location>(1 + random() % 0xffff);
            ASSERT_TRUE(table.assign(key, model[key]));
        } else {
            model.erase(key);
            table.remove(key);
        }
        const HostKey other = keys[random() % keys.size()];
        ASSERT_EQ(table.find(other), model.contains(other) ? model[other] : Location::unknown);
        ASSERT_EQ(table.size(), model.size());
    }
    EXPECT_EQ(contents(table), model);
}

TEST(HostTableTest, MaxHostsFitEvenInOneBucket) {
    HostTable table{500, 1};
    for (const std::size_t bucket : {3, 4}) {
        const std::vector<HostKey> keys = neighbours(table, bucket, 500);
        for (const HostKey key : keys) {
            ASSERT_TRUE(table.assign(key, here));
        }
        for (const HostKey key : keys) {
            ASSERT_EQ(table.find(key), here);
            table.remove(key);
        }
    }
}

TEST(HostTableTest, TheFullestTableSurvivesChurn) {
    constexpr std::size_t hosts = 1 << 17;
    HostTable table{hosts, 1};
    ASSERT_EQ(table.bucket_count(), 1U << 15);
    for (std::size_t i = 0; i < 10 * hosts; ++i) {
        table.remove(nth_host(i - hosts));
        ASSERT_TRUE(table.assign(nth_host(i), here));
    }
    EXPECT_EQ(table.size(), hosts);
}

TEST(HostTableTest, KeysAreReadBackWhateverTheNumberOfBuckets) {
    std::mt19937_64 random{1};
    for (const std::size_t room : {131'073, 200'001, 1'000'003}) {
        HostTable table{room, room, any_node, Pages::Kind::lazy};
        std::map<HostKey, Location> model;
        while (model.size() < 20'000) {
            const HostKey key = HostKey::from_bits(random() >> 5 << 1);
            table.assign(key, model[key] = here);
        }
        EXPECT_EQ(contents(table), model);
    }
}

TEST(HostTableTest, TakesAtMost64BytesAHost) {
    for (const std::size_t hosts : {65'536, 98'304, 100'000, 786'432, 1'048'576, 1'048'577}) {
        EXPECT_LE(HostTable(hosts, 1, any_node, Pages::Kind::lazy).bytes(), 64 * hosts) << hosts;
    }
}

TEST(HostTableTest, HoldsNoGroupOrZeroAddress) {
    HostTable table{10, 1};
    EXPECT_FALSE(table.assign(HostKey{broadcast_mac}, here));
    EXPECT_FALSE(table.assign(HostKey{Mac{}, 5}, here));
    EXPECT_EQ(table.size(), 0U);
}

TEST(HostTableTest, AddressesChosenAgainstOneSeedOrInAPatternSpreadUnderAnother) {
    const std::vector<HostKey> chosen = neighbours(HostTable{10, 0}, 0, 4096);
    for (std::uint64_t seed = 1; seed <= 20; ++seed) {
        const HostTable table{10, seed, any_node, Pages::Kind::lazy};
        EXPECT_LE(fullest_bucket(table, chosen), Bucket::size);
        for (const unsigned shift : {1, 8, 13, 16, 24, 32, 36, 40, 47, 48}) {
            std::vector<HostKey> pattern(4096);
            for (std::uint64_t i = 0; i < pattern.size(); ++i) {
                pattern[i] = HostKey::from_bits(i << shift);
            }
            EXPECT_LE(fullest_bucket(table, pattern), Bucket::size) << seed << ' ' << shift;
        }
    }
}

TEST(AgeingTest, ZeroMeansNever) {
    HostTable table{10, 1};
    EXPECT_EQ(Ageing(table, 0s).next_slice(), never);
}

TEST(AgeingTest, APauseOfTheSwitchAgesNobodyOut) {
    HostTable table{10, 1};
    table.assign(nth_host(1), here);
    Ageing ageing{table, 3s};
    ageing.run(Instant{1h});
    for (int call = 0; call < 1000; ++call) {
        ASSERT_TRUE(ageing.run(Instant{2h}).empty());
    }
}

} // namespace
} // namespace meshtree::dataplane::test::host_table_test
