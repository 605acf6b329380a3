// Readers against the writer, all in a few crowded buckets, so that slots and spares change hands under the
// readers' feet. It is also built with ThreadSanitizer.
#include <atomic>
#include <random>
#include <thread>

#include <gtest/gtest.h>

#include "fdb/lookups.hpp"
#include "neighbours.hpp"

namespace meshtree::dataplane::test::host_table_stress_test {
namespace {

constexpr std::size_t buckets = 3;
constexpr std::size_t keys_in_each = 40;

class HostTableStress : public testing::Test {
protected:
    /// A key has two locations, which no other key has, so a torn or foreign entry shows.
    static Location location(std::size_t key, std::size_t which) {
        return static_cast<Location>(max_ports + key + which * 0x8000);
    }
    static bool belongs(Location found, std::size_t key) { return index(found) % 0x8000 == max_ports + key; }
    /// These are always there, all along one chain. Key 0 is in the home bucket.
    static bool permanent(std::size_t key) { return key < keys_in_each && key % 5 == 0; }

    std::uint64_t search_as_a_worker(HostKey key, std::size_t lane) const {
        Keys sought;
        sought.upper.fill(SplitKey::of(key).upper);
        sought.lower.fill(SplitKey::of(key).lower);
        Lookups lookups;
        with_vector(simd, [&](auto vector) {
            lookups.homes.find(table.layout(), sought, vector.lanes);
            lookups.search(vector, lane % 2 == 0, sought, 0);
        });
        return lookups.found.at(lane);
    }

    void read(const std::stop_token& stop, std::uint64_t seed) {
        std::mt19937_64 random{seed};
        while (!stop.stop_requested()) {
            const std::size_t key = random() % keys.size();
            const Location found =
                random() % 2 == 0 ? table.find(keys[key]) : table.touch(keys[key], location(key, 0));
            missed += found == Location::unknown && permanent(key) ? 1 : 0;
            wrong += found != Location::unknown && !belongs(found, key) ? 1 : 0;

            const std::uint64_t entry = search_as_a_worker(keys[key], random() % Scalar::lanes);
            const bool hit = entry < entry::in_use;
            missed += !hit && key == 0 ? 1 : 0;
            wrong += hit && !belongs(entry::location(entry), key) ? 1 : 0;
            reads.fetch_add(1, std::memory_order_relaxed);
        }
    }

#ifdef __SANITIZE_THREAD__
    const Simd simd = Simd::scalar;
#else
    const Simd simd = available_simd().back();
#endif
    HostTable table{1000, 1};
    std::vector<HostKey> keys;
    std::atomic<std::uint64_t> reads{0};
    std::atomic<std::uint64_t> missed{0};
    std::atomic<std::uint64_t> wrong{0};
};

TEST_F(HostTableStress, AnEntryIsNotMissedAsItMakesWayForALink) {
    constexpr std::size_t trials = 3000;
    HostTable roomy{trials * (Bucket::size + 1), 1};
    std::atomic<HostKey> watched{};
    {
        const std::jthread reader{[&](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                const HostKey key = watched;
                missed += key != HostKey{} && roomy.find(key) == Location::unknown ? 1 : 0;
            }
        }};
        for (std::size_t bucket = 0; bucket < trials; ++bucket) {
            for (std::size_t slot = 0; const HostKey key : neighbours(roomy, bucket, Bucket::size + 1)) {
                ASSERT_TRUE(roomy.assign(key, location(0, 0)));
                if (slot++ == Bucket::next_slot) {
                    watched = key;
                    std::this_thread::sleep_for(std::chrono::microseconds{1});
                }
            }
        }
    }
    EXPECT_EQ(missed, 0U);
}

TEST_F(HostTableStress, ReadersSeeNoTornEntryAndMissNone) {
    for (std::size_t bucket = 0; bucket < buckets; ++bucket) {
        std::ranges::copy(neighbours(table, bucket, keys_in_each), std::back_inserter(keys));
    }
    for (std::size_t key = 0; key < keys.size(); ++key) {
        table.assign(keys[key], location(key, 0));
    }
    {
        const std::jthread first{[&](const std::stop_token& stop) { read(stop, 1); }};
        const std::jthread second{[&](const std::stop_token& stop) { read(stop, 2); }};
        std::mt19937_64 random{3};
        std::vector<HostTable::Host> idle;
        for (std::size_t round = 0; round < 5000 || reads < 500'000; ++round) {
            const std::size_t bucket = random() % buckets;
            const bool fill = random() % 2 == 0;
            for (std::size_t key = bucket * keys_in_each; key < (bucket + 1) * keys_in_each; ++key) {
                if (fill || permanent(key)) {
                    ASSERT_TRUE(table.assign(keys[key], location(key, random() % 2)));
                } else {
                    table.remove(keys[key]);
                }
            }
            table.sweep(0, buckets, idle);
            idle.clear();
        }
    }
    EXPECT_EQ(missed, 0U);
    EXPECT_EQ(wrong, 0U);
}

} // namespace
} // namespace meshtree::dataplane::test::host_table_stress_test
