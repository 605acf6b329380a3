#include <map>

#include <gtest/gtest.h>

#include "hosts/learned_hosts.hpp"

namespace meshtree::learned_hosts_test {
namespace {

constexpr PortId left{0};
constexpr PortId right{1};

HostKey host(std::size_t number) {
    return HostKey{Mac{0x0600'0000'0000 + number}};
}

class Learned : public testing::Test {
protected:
    Learned() { turn(); }

    void turn() {
        Effects effects;
        hosts.publish({left, right}, {}, view, effects);
        hosts.advance({}, effects);
        for (const HostChange& change : effects.hosts) {
            table.erase(change.key);
            if (change.location != Location::unknown) {
                table[change.key] = change.location;
            }
        }
        warnings += effects.notices.size();
    }
    PortSet way_to(std::size_t number) const { return view.route(table.at(host(number))).next; }

    LearnedHosts hosts{{.ports = {{}, {}}, .max_hosts = 5000}};
    ForwardingView view;
    std::map<HostKey, Location> table;
    std::size_t warnings = 0;
};

TEST_F(Learned, AFlushEndsEveryRouteAtOnceAndTheEntriesLater) {
    for (std::size_t number = 0; number < 5000; ++number) {
        hosts.learn(host(number), hosts.location(number == 0 ? right : left));
    }
    turn();
    hosts.flush(left);
    turn();
    EXPECT_EQ(way_to(4999), PortSet{});
    // Flushes that bring the port's first location back must not save its old hosts.
    for (unsigned count = 1; count < port_generations; ++count) {
        hosts.learn(host(4998), hosts.location(left));
        hosts.flush(left);
    }
    while (!hosts.settled()) {
        turn();
    }
    EXPECT_EQ(table.size(), 1);
    EXPECT_EQ(way_to(0), PortSet{right});
}

TEST_F(Learned, AFullTableTurnsNewHostsAwayAndStillFollowsMoves) {
    for (std::size_t number = 0; number <= 5000; ++number) {
        hosts.learn(host(number), hosts.location(left));
    }
    hosts.learn(host(0), hosts.location(right));
    turn();
    EXPECT_EQ(table.size(), 5000);
    EXPECT_EQ(way_to(0), PortSet{right});
    EXPECT_EQ(warnings, 1);
    hosts.expire(host(0));
    hosts.learn(host(5000), remote_location(3));
    EXPECT_EQ(hosts.find(host(5000)), remote_location(3));
    hosts.flush(remote_location(3));
    EXPECT_EQ(hosts.find(host(5000)), Location::unknown);
}

TEST_F(Learned, TwoPortsThatWantAllOfAFullTableEndWithHalfEachAndKeepTheirFirstHosts) {
    for (unsigned round = 0; round < 2; ++round) {
        for (std::size_t number = 0; number < 10'000; ++number) {
            hosts.learn(host(number), hosts.location(number < 5000 ? left : right));
        }
    }
    turn();
    EXPECT_EQ(table.size(), 5000);
    EXPECT_EQ(std::ranges::count(table, hosts.location(right), &decltype(table)::value_type::second), 2500);
    EXPECT_EQ(way_to(0), PortSet{left});
    EXPECT_EQ(hosts.find(host(4999)), Location::unknown);
}

} // namespace
} // namespace meshtree::learned_hosts_test
