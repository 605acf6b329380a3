// Fast path's table and its manager, alone and under real threads. This is also built with ThreadSanitizer.
#include <barrier>
#include <map>
#include <random>
#include <thread>

#include <gtest/gtest.h>

#include "pipelines/fastpath/decision.hpp"
#include "pipelines/fastpath/path_table_manager.hpp"

namespace meshtree::dataplane::path_table_test {
namespace {

using namespace std::chrono_literals;

HostKey key(std::uint64_t number) {
    return HostKey{Mac{0x0200'0000'0000 + number}, static_cast<std::uint16_t>(number % 3)};
}

/// Port 0 has hosts, and ports 1 to 4 lead down.
struct Switch {
    explicit Switch(std::size_t max_hosts, Duration ageing_time = {})
        : manager{{.max_hosts = max_hosts, .seed = 1}, ageing_time, [this] { return now; }} {
        ways.down_ports = view.mesh_ports = PortSet::first(5) - PortSet{port_at(0)};
        ways.lock_time = 500ms;
        view.host_ports = {port_at(0)};
        publish();
    }

    void publish() {
        view.extension = std::make_shared<fastpath::View>(ways);
        manager.publish(view);
    }

    void run_for(Duration time) {
        for (const Instant end = now + time; now < end; now += 10ms) {
            manager.sweep(now);
        }
    }

    PathDecision::Outcome receive(std::size_t port, HostKey source,
                                  HostKey destination = HostKey{broadcast_mac}) {
        return decide_fastpath(view, PortSet::first(5), table, now,
                               {port_at(port), Form::plain, source, destination})
            .outcome;
    }

    PathEntry path(std::size_t port) const { return PathEntry{}.with_path(ways, port_at(port)); }
    PathEntry lock(std::size_t port) const { return PathEntry{}.with_lock(ways, port_at(port), false, now); }

    std::map<HostKey, unsigned> copies() const {
        std::map<HostKey, unsigned> all;
        table.for_each(0, table.layout().bucket_count, [&](HostKey host, PathEntry) { ++all[host]; });
        return all;
    }

    /// Keys that all have one home.
    std::vector<HostKey> crowd(std::size_t count) const {
        std::vector<HostKey> keys;
        for (std::uint64_t number = 0; keys.size() < count; ++number) {
            if (table.layout().home(key(number)) == table.layout().bucket_count - 1) {
                keys.push_back(key(number));
            }
        }
        return keys;
    }

    Instant now{1h};
    fastpath::View ways;
    ForwardingView view;
    PathTableManager manager;
    PathTable& table = manager.table();
};

TEST(PathTable, MaxHostsPathsFitBesideAllTheLocksEvenInOneHome) {
    constexpr std::size_t room = 200;
    Switch s{room};
    const std::vector<HostKey> keys = s.crowd(4 * room);
    std::size_t locks = 0;
    while (s.table.exchange(keys.at(room + 1 + locks), {}, s.lock(1)) == Written::done) {
        ++locks;
    }
    EXPECT_GT(locks, room);
    EXPECT_TRUE(s.manager.status().crowded);
    for (std::size_t i = 0; i < room; ++i) {
        ASSERT_EQ(s.table.exchange(keys[i], {}, s.path(i % 5)), Written::done);
    }
    EXPECT_EQ(s.table.exchange(keys[room], {}, s.path(1)), Written::no_room);
    EXPECT_EQ(s.manager.status().refusals, 2U);

    // Those that are furthest from home are still found when all before them have gone.
    s.run_for(2s);
    EXPECT_FALSE(s.manager.status().crowded);
    EXPECT_EQ(s.copies().size(), room);
    for (std::size_t i = 0; i < room; ++i) {
        EXPECT_EQ(s.manager.locate(keys[i]), fastpath::path_by(port_at(i % 5)));
    }
}

TEST(PathTable, AGenerationEndsItsPathsAtOnceAndASweepGivesBackTheirRoom) {
    Switch s{2};
    s.manager.apply({{{key(1), fastpath::path_by(port_at(1))}, {key(2), fastpath::path_by(port_at(2))}}});
    ++s.ways.generations[1];
    s.publish();
    EXPECT_EQ(s.manager.locate(key(1)), Location::unknown);
    EXPECT_EQ(s.manager.locate(key(2)), fastpath::path_by(port_at(2)));
    EXPECT_TRUE(s.table.full());
    s.run_for(1100ms);
    EXPECT_EQ(s.table.paths(), 1U);
}

TEST(PathTable, UseRenewsAPathButOnlyItsOwnFramesRenewALocalHost) {
    Switch s{8, 3s};
    s.receive(0, key(0));
    s.manager.apply({{{key(1), fastpath::path_by(port_at(1))},
                      {key(2), fastpath::path_by(port_at(2))},
                      {key(3), fastpath::path_by(port_at(3))}}});
    const auto talk_for = [&](Duration time) {
        for (const Instant end = s.now + time; s.now < end; s.run_for(100ms)) {
            s.receive(1, key(1), key(2));
            s.receive(1, key(1), key(0));
        }
    };
    talk_for(2900ms);
    EXPECT_EQ(s.table.paths(), 4U);
    talk_for(1200ms);
    EXPECT_EQ(s.copies(), (std::map<HostKey, unsigned>{{key(1), 1}, {key(2), 1}}));
}

TEST(PathTable, AnUnansweredHostIsFloodedToForASecondOrTwo) {
    Switch s{8};
    EXPECT_EQ(s.receive(0, key(0), key(1)), PathDecision::Outcome::ask);
    s.manager.apply({{{key(1), fastpath::unanswered}}});
    s.view.host_ports.add(port_at(4));
    s.run_for(900ms);
    EXPECT_EQ(s.receive(0, key(0), key(1)), PathDecision::Outcome::flooded);
    s.run_for(1200ms);
    EXPECT_EQ(s.receive(0, key(0), key(1)), PathDecision::Outcome::ask);
}

/// Each worker has a copy of every broadcast, from a port of its own. Meanwhile other keys come and go in the
/// same home, so that the workers see different slots as the first vacant one.
TEST(PathTableStress, OfTheCopiesOfABroadcastExactlyOneTakesTheLock) {
    constexpr std::size_t workers = 3;
    constexpr std::size_t sources = 24;
    Switch s{64};
    const std::vector<HostKey> keys = s.crowd(sources + 6);
    std::array<std::atomic<unsigned>, sources> firsts{};
    std::size_t wrong = 0;
    const Instant end = std::chrono::steady_clock::now() + 700ms;
    bool going = true;

    std::barrier round{workers, [&]() noexcept {
                           for (std::size_t i = 0; i < sources; ++i) {
                               wrong += static_cast<std::size_t>(firsts[i].exchange(0) != 1);
                               revise(s.table, keys[i], [](PathEntry) { return PathEntry{}; });
                               wrong += s.table.find(keys[i]) == PathEntry{} ? 0 : 1; // It was there twice.
                           }
                           going = std::chrono::steady_clock::now() < end;
                       }};
    std::atomic<std::size_t> ready = 0;
    const auto work = [&](std::size_t port) {
        std::minstd_rand random{static_cast<unsigned>(port)};
        for (std::size_t rounds = 1; going; ++rounds, round.arrive_and_wait()) {
            // A barrier lets its threads go one by one.
            for (++ready; ready < rounds * workers;) {
                std::this_thread::yield();
            }
            for (std::size_t i = 0; i < sources; ++i) {
                revise(s.table, keys[sources + random() % 6],
                       [&](PathEntry entry) { return entry == PathEntry{} ? s.path(port) : PathEntry{}; });
                firsts[i] += s.receive(port, keys[i]) == PathDecision::Outcome::flooded ? 1 : 0;
            }
        }
    };
    {
        std::vector<std::jthread> threads;
        for (std::size_t port = 1; port <= workers; ++port) {
            threads.emplace_back(work, port);
        }
    }
    EXPECT_EQ(wrong, 0U);
    EXPECT_EQ(s.table.paths(), s.copies().size());
}

/// With no pauses, so that threads overlap as much as the machine lets them. A key's entry counts the writes
/// to it, and whoever makes the count three removes the key.
TEST(PathTableStress, NoWriteIsLostAndNoBystanderIsMissed) {
    constexpr unsigned workers = 4;
    constexpr std::uint64_t writes = 100'000;
    Switch s{64};
    const std::vector<HostKey> keys = s.crowd(12);
    for (const HostKey each : keys) {
        s.table.exchange(each, {}, s.path(1));
    }
    const HostKey bystander = keys.back();
    for (const HostKey each : std::span{keys}.first(11)) {
        s.table.exchange(each, s.path(1), {});
    }

    std::atomic<std::uint64_t> made = 0;
    std::atomic<std::uint64_t> retired = 0;
    std::atomic<std::uint64_t> missed = 0;
    const auto work = [&](unsigned seed) {
        std::minstd_rand random{seed};
        for (std::uint64_t i = 0; i < writes; ++i) {
            const auto [before, stored] = revise(s.table, keys[random() % 5], [&](PathEntry entry) {
                return entry.port == 2 ? PathEntry{} : s.path(entry.port + 1U);
            });
            made += static_cast<std::uint64_t>(stored);
            retired += stored && before.port == 2 ? 3 : 0;
            missed += s.table.find(bystander) == s.path(1) ? 0 : 1;
            missed += before != PathEntry{} && before != s.path(before.port) ? 1 : 0;
        }
    };
    {
        std::vector<std::jthread> threads;
        for (unsigned seed = 1; seed <= workers; ++seed) {
            threads.emplace_back(work, seed);
        }
    }
    std::uint64_t left = 0;
    for (const auto& [host, copies] : s.copies()) {
        EXPECT_EQ(copies, 1U);
        left += host == bystander ? 0 : s.table.find(host).port;
    }
    EXPECT_EQ(made, workers * writes);
    EXPECT_EQ(retired + left, made);
    EXPECT_EQ(missed, 0U);
    EXPECT_EQ(s.table.paths(), s.copies().size());
}

} // namespace
} // namespace meshtree::dataplane::path_table_test
