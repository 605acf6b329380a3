// The whole data plane, with two worker threads, on DPDK's ring and null devices.
#include <array>
#include <deque>

#include <gmock/gmock.h>
#include <poll.h>
#include <rte_ethdev.h>

#include "cable.hpp"
#include "dataplane.hpp"
#include "meshtree/amstp/view.hpp"
#include "meshtree/ethernet.hpp"
#include "support.hpp"

namespace meshtree::dataplane::test::dataplane_test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

Instant now() {
    return std::chrono::steady_clock::now();
}

class DataplaneTest : public testing::Test {
protected:
    static constexpr std::size_t port_count = 4;

    void start(Config config = {}, std::string_view protocol = "mtp") {
        for (std::size_t port = 0; port < port_count; ++port) {
            config.ports.push_back(cables.emplace_back(port).name);
        }
        plane.emplace(eal(), pipeline_of(protocol), config);
        plane->poll_links(now(), [](PortId, LinkState, Instant) {});
        plane->admit_ports();
        plane->publish(view_with_hosts(PortSet::first(port_count)));
    }

    void place(Mac mac, Location location) { plane->apply(std::array{HostChange{HostKey{mac}, location}}); }

    /// Sleeps as the control core does, until `look` finds something.
    bool woken_for(const std::function<std::size_t()>& look) {
        while (look() == 0) {
            pollfd wake{.fd = plane->wake_descriptor(), .events = POLLIN};
            if (plane->prepare_to_sleep() && poll(&wake, 1, 10'000) != 1) {
                return false;
            }
            plane->finish_sleep();
        }
        return true;
    }

    TestPool pool;
    std::deque<Cable> cables;
    std::optional<Dataplane> plane;
};

TEST_F(DataplaneTest, TheControlCoreHearsOfRemoteHostsAndTakesAndSendsDataOfAnySize) {
    start({}, "amstp");
    ForwardingView view = view_with_hosts({port_at(0)});
    view.mesh_ports = {port_at(1)};
    const auto trees = std::make_shared<AmstpView>();
    trees->address = HostKey{abridge(0)};
    trees->roots = std::make_shared<InstanceRoots>(std::vector{trees->address, HostKey{abridge(1)}});
    view.extension = trees;
    plane->publish(view);

    cables[1].send(pool.make(wrap(abridge(0), abridge(1), frame({host(1), host(9)}))));
    HostChange heard;
    ASSERT_TRUE(woken_for([&] {
        return plane->receive_remote_hosts(8, [&](HostKey key, Location at) { heard = {key, at}; });
    }));
    EXPECT_EQ(heard, (HostChange{HostKey{host(9)}, remote_location(1)}));
    EXPECT_EQ(cables[0].wait_for(1).size(), 1U);

    const Bytes jumbo = wrap(abridge(0), abridge(1), frame({all_registrars_mac, host(9), {}, 9000}));
    cables[1].send(pool.make(jumbo));
    ASSERT_TRUE(woken_for([&] {
        return plane->receive_data_frames(8,
                                          [&](PortId port, auto bytes) { plane->send_frame(port, bytes); });
    }));
    EXPECT_THAT(cables[1].wait_for(1), ElementsAre(jumbo));
}

TEST_F(DataplaneTest, TwoWorkersDeliverEachFrameOnceWhileTablesAreRepublished) {
    start();
    ASSERT_EQ(plane->worker_count(), 2U);
    // Ports 0 and 1 have different workers. The way to host 9 swings between ports 2 and 3.
    place(host(1), local_location(port_at(0), 0));
    place(host(2), local_location(port_at(1), 0));
    ForwardingView view = view_with_hosts(PortSet::first(2));
    view.mesh_ports = {port_at(2), port_at(3)};
    view.routes.resize(first_remote_location + 2);

    constexpr std::uint32_t rounds = 400;
    constexpr std::uint32_t per_round = 200;
    std::vector<unsigned> copies(std::size_t{rounds} * per_round);
    std::array<std::size_t, port_count> by_port{};
    std::size_t turn = 0;
    const auto churn = [&] {
        ++turn;
        view.routes[first_remote_location].next = {port_at(2 + turn % 2)};
        view.routes[first_remote_location + 1].next = {port_at(2 + turn / 3 % 2)};
        plane->publish(view);
        place(host(9), remote_location(turn / 2 % 2));
        place(host(1000 + turn), remote_location(0));
        place(host(900 + turn), Location::unknown);
    };
    churn();

    std::size_t received = 0;
    for (std::uint32_t serial = 0; serial < copies.size();) {
        for (std::uint32_t i = 0; i < per_round; ++i, ++serial) {
            const std::uint32_t from = serial % 2;
            const Mac to = serial % 4 < 2 ? host(9) : host(2 - from);
            cables[from].send(pool.make(frame({.to = to, .from = host(1 + from), .serial = serial})));
            churn();
        }
        ASSERT_TRUE(eventually([&] {
            churn();
            for (std::size_t port = 0; port < port_count; ++port) {
                for (const Bytes& bytes : cables[port].take()) {
                    const std::uint32_t number = serial_of(bytes);
                    EXPECT_TRUE(number % 4 < 2 ? port >= 2 : port == 1 - number % 2)
                        << number << " left by " << port;
                    ++copies.at(number);
                    ++by_port.at(port);
                    ++received;
                }
            }
            return received >= serial;
        }));
    }
    EXPECT_THAT(copies, testing::Each(1U));
    EXPECT_THAT(by_port, testing::Each(testing::Gt(0U)));
    EXPECT_TRUE(eventually([&] { return plane->counters(port_at(2)).tx_frames == by_port[2]; }));
    EXPECT_EQ(plane->counters(port_at(0)).flooded + plane->counters(port_at(1)).flooded, 0U);
    EXPECT_EQ(plane->check_workers(now()), std::nullopt);
}

TEST_F(DataplaneTest, FullSizeFramesWithTwoTagsReachThePortsOfBothWorkers) {
    start();
    const Bytes full = frame({broadcast_mac, host(1), {0x88a8'2064, 0x8100'00c8}, standard_frame_size});
    cables[0].send(pool.make(full));
    for (std::size_t port = 1; port < port_count; ++port) {
        EXPECT_THAT(cables[port].wait_for(1), ElementsAre(full));
    }
}

TEST_F(DataplaneTest, ProtocolFramesPassBothWaysOnBlockedPortsAndWakeTheControlCore) {
    start();
    plane->publish({});
    const Bytes hello = frame({protocol_group_mac(0), host(9)});
    EXPECT_TRUE(plane->send_frame(port_at(1), hello));
    EXPECT_THAT(cables[1].wait_for(1), ElementsAre(hello));

    for (const std::size_t size : {60, 5000}) {
        const Bytes sent = frame({protocol_group_mac(0), host(9), {}, size});
        cables[2].send(pool.make(sent));
        EXPECT_TRUE(woken_for([&] {
            return plane->receive_protocol_frames([&](PortId port, std::span<const std::uint8_t> bytes) {
                EXPECT_EQ(port, port_at(2));
                EXPECT_EQ(bytes.size(), std::min(size, max_protocol_frame_size + 1));
                EXPECT_TRUE(std::equal(bytes.begin(), bytes.end(), sent.begin()));
            });
        }));
    }
}

TEST_F(DataplaneTest, AHostIsReportedListedAndAgedOut) {
    start({.ageing_time = 300s});
    cables[3].send(pool.make(frame({Mac{0x0100'5e00'0001}, host(4)})));
    ASSERT_TRUE(woken_for([&] {
        return plane->receive_new_hosts(
            10, [&](HostKey key, PortId port) { place(key.mac(), local_location(port, 0)); });
    }));
    for (std::size_t port = 0; port < 3; ++port) {
        cables[port].wait_for(1);
    }
    place(host(9), remote_location(0));
    EXPECT_EQ(plane->find_host(HostKey{host(4)}), local_location(port_at(3), 0));

    std::vector<HostKey> idle;
    const Instant heard = now();
    Instant time = heard;
    while (idle.empty() && time < heard + 1000s) {
        time = plane->age_hosts(time, [&](HostKey key, PortId) { idle.push_back(key); });
    }
    EXPECT_THAT(idle, ElementsAre(HostKey{host(4)}));
    EXPECT_GE(time - heard, 300s);
    EXPECT_LE(time - heard, 400s);

    std::vector<HostRecord> listed;
    for (std::optional<std::size_t> cursor = 0; cursor;) {
        cursor = plane->list_hosts(*cursor, listed);
    }
    std::ranges::sort(listed, {}, &HostRecord::location);
    ASSERT_EQ(listed.size(), 2U);
    EXPECT_EQ(listed[0].idle, 200s);
    EXPECT_EQ(listed[1].key, HostKey{host(9)});
}

TEST_F(DataplaneTest, ALostLinkIsReportedOnceAndTakenOutOfUse) {
    start();
    rte_eth_dev_set_link_down(cables[2].id);
    std::vector<std::pair<PortId, bool>> events;
    const auto record = [&](PortId port, LinkState link, Instant) { events.emplace_back(port, link.up); };
    plane->poll_links(plane->poll_links(now() + 1s, record), record);
    EXPECT_THAT(events, ElementsAre(std::pair{port_at(2), false}));
    EXPECT_EQ(plane->live_ports().get(), PortSet::first(port_count) - PortSet{port_at(2)});
}

TEST_F(DataplaneTest, ALinkThatReturnsIsUsedOnlyOnceItIsAdmitted) {
    start();
    const auto ignore = [](PortId, LinkState, Instant) {};
    rte_eth_dev_set_link_down(cables[2].id);
    plane->poll_links(now() + 1s, ignore);
    rte_eth_dev_set_link_up(cables[2].id);
    plane->poll_links(now() + 2s, ignore);
    EXPECT_FALSE(plane->live_ports().get().contains(port_at(2)));
    plane->admit_ports();
    EXPECT_TRUE(plane->live_ports().get().contains(port_at(2)));
}

TEST_F(DataplaneTest, AWorkerThatADriverBlocksIsNoticed) {
    start();
    static std::atomic<bool> blocking;
    blocking = true;
    const auto block = [](std::uint16_t, std::uint16_t, rte_mbuf**, std::uint16_t count, std::uint16_t,
                          void*) {
        blocking.wait(true);
        return count;
    };
    const auto* callback = rte_eth_add_rx_callback(cables[0].id, 0, block, nullptr);
    Instant time = now();
    EXPECT_TRUE(eventually([&] { return plane->check_workers(time += 1s).has_value(); }));
    rte_eth_remove_rx_callback(cables[0].id, 0, callback);
    blocking = false;
    blocking.notify_all();
    EXPECT_TRUE(eventually([&] { return !plane->check_workers(time += 1s); }));
}

TEST(Opening, PortIdsFollowTheOrderGivenAndEachWorkerHasItsQueues) {
    Dataplane plane{eal(), pipeline_of("mtp"), {.ports = {"net_null7,no-rx=1", "net_null2,no-rx=1"}}};
    std::uint16_t id = 0;
    ASSERT_EQ(rte_eth_dev_get_port_by_name("net_null2", &id), 0);
    EXPECT_EQ(id, 1);
    EXPECT_EQ(plane.port(port_at(1)).receive_queues(), 2);
    EXPECT_EQ(plane.port(port_at(1)).transmit_queues(), 2);
}

TEST(Opening, AFailureIsOneLineAndLeavesNoDeviceBehind) {
    const auto expect_refusal = [](const Config& config, const char* words) {
        EXPECT_THAT(
            [&] { Dataplane(eal(), pipeline_of("mtp"), config); },
            ThrowsMessage<std::runtime_error>(testing::AllOf(HasSubstr(words), Not(HasSubstr("\n")))));
        EXPECT_EQ(rte_eth_dev_count_total(), 0);
    };
    expect_refusal({}, "0 ports");
    expect_refusal({.ports = {"net_null0", "nosuch0"}}, "unknown port 'nosuch0'");
    expect_refusal({.ports = {""}}, "unknown port ''");
    expect_refusal({.ports = {"net_null0", "net_null0,size=100"}}, "'net_null0' is named twice");
    expect_refusal({.ports = {"net_null0", "net_nosuch0"}}, "cannot open port 'net_nosuch0'");
    expect_refusal({.ports = {"net_null0,colour=red"}}, "cannot open port 'net_null0'");
    expect_refusal({.ports = {"fe:1f.7"}}, "no PCI device 0000:fe:1f.7");
    expect_refusal({.ports = {"net_null0"}, .max_hosts = 0}, "--max-hosts");
}

} // namespace
} // namespace meshtree::dataplane::test::dataplane_test
