// One worker's duties other than choosing ports.
#include <gmock/gmock.h>

#include "meshtree/ethernet.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test::worker_test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

/// Hosts 1 to 3 are on ports 0 to 2. Port 3 is on the tree, port 4 is off it, and port 5 is blocked.
class WorkerTest : public testing::Test, public Rig {
protected:
    WorkerTest() {
        topology.mesh_ports = {port_at(3), port_at(4)};
        topology.tree_ports = {port_at(3)};
        view.publish(topology);
        for (const PortId port : topology.host_ports) {
            hosts.assign(HostKey{host(port_number(port))}, local_location(port, 0));
        }
    }

    void pass(std::size_t port, const Bytes& bytes) {
        arrive(port, bytes);
        run();
    }

    void send_hello(std::size_t port) {
        queue_map->find(port_at(port))->protocol_frames->push(pool.make(hello));
        queue_map->worker_bells[0].ring();
    }

    ForwardingView topology = view_with_hosts(PortSet::first(3));
    const Bytes one_to_two = frame({host(2), host(1)});
    const Bytes hello = frame({protocol_group_mac(0), host(9)});
};

TEST_F(WorkerTest, ADirectedFrameThatFindsItsLinkLostTakesTheAlternate) {
    const Location far = remote_location(0);
    topology.routes.push_back({.next = {port_at(3)}, .alternates = {port_at(4)}});
    view.publish(topology);
    hosts.assign(HostKey{host(9)}, far);
    ports[3].room = 0;
    ports[3].while_sending = [&] { live.set(port_at(3), false); };

    const Bytes directed = frame({host(9), host(1)});
    arrive(0, directed);
    pass(0, frame({broadcast_mac, host(1)}));
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(directed));
    EXPECT_EQ(ports[1].take_sent().size(), 1U);
    EXPECT_EQ(counters(3).drops.at("link_lost"), 1U);
}

TEST_F(WorkerTest, FramesKeepToTheTreeUntilTheirSourceIsLearned) {
    const Mac marked{host(8).number() | 0x0100'0000'0000};
    topology.routes.push_back({.next = {port_at(4)}});
    view.publish(topology);
    hosts.assign(HostKey{host(9)}, remote_location(0));
    pass(0, frame({host(9), host(8)}));
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(frame({host(9), marked})));
    hosts.assign(HostKey{host(8)}, local_location(port_at(0), 0));
    pass(0, frame({host(9), host(8)}));
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(frame({host(9), host(8)})));

    // A flood that comes back does not leave by its source's port, though its destination is there by now.
    pass(3, frame({host(1), marked}));
    for (const QueuePort& port : ports) {
        EXPECT_THAT(port.sent, IsEmpty());
    }
}

TEST_F(WorkerTest, EachReasonToDropHasItsOwnCounter) {
    const auto expect_drop = [&](std::size_t port, const FrameSpec& spec, const std::string& reason) {
        pass(port, frame(spec));
        EXPECT_EQ(counters(port).drops.at(reason), 1U) << reason;
    };
    expect_drop(0, {host(2), host(1), {}, 13}, "runt");
    expect_drop(0, {host(2), Mac{}}, "zero_source");
    expect_drop(0, {host(2), broadcast_mac}, "group_source");
    expect_drop(0, {Mac{0x0180'c200'000e}, host(1)}, "link_local");
    expect_drop(0, {host(1), host(8)}, "same_port");
    expect_drop(4, {broadcast_mac, host(9)}, "off_tree");
    expect_drop(5, {host(1), host(9)}, "port_blocked");
    for (const QueuePort& port : ports) {
        EXPECT_THAT(port.sent, IsEmpty());
    }
    EXPECT_EQ(counters(0).rx_frames, 5U);
    EXPECT_EQ(counters(0).rx_bytes, 13U + 4 * 60);
}

TEST_F(WorkerTest, ABroadcastIsSharedAndNotCopied) {
    pass(0, frame({broadcast_mac, host(1)}));
    ASSERT_EQ(ports[1].sent.size(), 1U);
    EXPECT_EQ(ports[2].sent, ports[1].sent);
    EXPECT_EQ(ports[3].sent, ports[1].sent);
    EXPECT_EQ(rte_mempool_in_use_count(pool.get()), 1U);
    EXPECT_EQ(counters(0).flooded, 1U);
}

TEST_F(WorkerTest, AFrameThatSomebodyElseHoldsIsNotUnmarkedInPlace) {
    const Bytes marked = frame({host(1), Mac{0x0300'0000'0009}});
    arrive(3, marked);
    rte_mbuf* held = ports[3].arriving.front();
    rte_mbuf_refcnt_update(held, 1);
    run();
    EXPECT_THAT(ports[0].take_sent(), ElementsAre(frame({host(1), host(9)})));
    EXPECT_EQ(take_bytes(held), marked);
}

TEST_F(WorkerTest, WithNoBufferForTheMarkedCopyTheHostsStillGetTheirs) {
    arrive(0, frame({host(77), host(1)}));
    while (rte_mbuf* spare = rte_pktmbuf_alloc(pool.get())) {
        ports[5].sent.push_back(spare);
    }
    run();
    EXPECT_EQ(ports[1].sent.size(), 1U);
    EXPECT_THAT(ports[3].sent, IsEmpty());
    EXPECT_EQ(counters(0).drops.at("no_buffer"), 1U);
}

TEST_F(WorkerTest, TheViewIsReadAfterTheFrames) {
    ports[0].while_receiving = [&] { view.publish({}); };
    pass(0, one_to_two);
    EXPECT_EQ(counters(0).drops.at("port_blocked"), 1U);
}

TEST_F(WorkerTest, AHeldBurstMeetsTheViewOfTheMomentThatItLeaves) {
    for (std::uint64_t i = 0; !hosts.outgrows_cache(); ++i) {
        hosts.assign(HostKey{host(1000 + i)}, remote_location(0));
    }
    for (unsigned i = 0; i < burst_size; ++i) {
        arrive(4, frame({host(2), host(9)}));
    }
    worker->poll();
    ASSERT_THAT(ports[1].sent, IsEmpty());
    view.publish(view_with_hosts(PortSet::first(5)));
    run();
    EXPECT_EQ(ports[1].sent.size(), burst_size);
    EXPECT_THAT(take_new_hosts(4), ElementsAre(HostKey{host(9)}));
}

TEST_F(WorkerTest, ANewHostIsReportedOnceABurstWithItsVlanAndOnlyAtHostPorts) {
    for (int i = 0; i < 10; ++i) {
        arrive(0, frame({host(2), host(8), {0x88a8'e00a, 0x8100'0014}}));
        arrive(0, one_to_two);
        arrive(3, frame({host(2), host(9)}));
    }
    run();
    EXPECT_THAT(take_new_hosts(0), ElementsAre(HostKey{host(8), 10}));
    EXPECT_THAT(take_new_hosts(3), IsEmpty());
}

TEST_F(WorkerTest, AHostThatIsNotAdmittedIsReportedAgain) {
    pass(0, frame({host(2), host(8)}));
    take_new_hosts(0);
    EXPECT_TRUE(eventually([&] {
        pass(0, frame({host(2), host(8)}));
        return !take_new_hosts(0).empty();
    }));
}

TEST_F(WorkerTest, AHostThatMovesToAndFroIsReportedEachTime) {
    for (const std::size_t port : {1, 0, 1, 0}) {
        pass(port, frame({host(3), host(1)}));
        EXPECT_THAT(take_new_hosts(port), ElementsAre(HostKey{host(1)}));
        hosts.assign(HostKey{host(1)}, local_location(port_at(port), 0));
    }
}

TEST_F(WorkerTest, OnlyFramesFromAHostAtItsOwnPortKeepItYoung) {
    std::vector<HostTable::Host> idle;
    for (unsigned sweep = 0; sweep <= entry::oldest; ++sweep) {
        pass(0, one_to_two);
        pass(0, frame({host(2), host(3)}));
        hosts.sweep(0, hosts.bucket_count(), idle);
    }
    EXPECT_EQ(idle.size(), 2U);
    EXPECT_EQ(std::ranges::count(idle, HostKey{host(1)}, &HostTable::Host::key), 0);
}

TEST_F(WorkerTest, FloodsOfHostsAndProtocolFramesAtOnePortCostAnotherNothing) {
    for (std::uint64_t i = 0; i < 1500; ++i) {
        arrive(0, frame({host(2), host(100 + i)}));
        arrive(0, hello);
    }
    run();
    pass(1, frame({host(1), host(8)}));
    pass(5, hello);
    EXPECT_EQ(ports[1].sent.size(), 1500U);
    EXPECT_GT(counters(0).host_reports_lost, 0U);
    EXPECT_EQ(counters(0).drops.at("protocol_rx_full"), 1500 - (protocol_ring_size - 1));
    EXPECT_THAT(take_new_hosts(1), ElementsAre(HostKey{host(8)}));
    EXPECT_FALSE(queue_map->rx_queues[5]->protocol_frames.empty());
}

TEST_F(WorkerTest, AProtocolFrameGetsTheFirstRoomInAFullQueue) {
    ports[1].room = 1;
    send_hello(1);
    send_hello(1);
    arrive(0, one_to_two);
    worker->poll();
    ports[1].room = 1;
    pass(0, one_to_two);
    EXPECT_THAT(ports[1].take_sent(), ElementsAre(hello, hello));
    EXPECT_EQ(counters(1).drops.at("tx_queue_full"), 2U);
    EXPECT_EQ(counters(1).tx_bytes, 120U);
}

TEST_F(WorkerTest, AStuckPortLosesItsProtocolFramesAndHoldsUpNoOther) {
    ports[2].room = 0;
    send_hello(2);
    pass(0, frame({broadcast_mac, host(1)}));
    EXPECT_EQ(ports[1].sent.size(), 1U);
    EXPECT_TRUE(eventually([&] {
        run();
        return counters(2).drops.at("protocol_tx_failed") == 1;
    }));
}

TEST_F(WorkerTest, ALearningPortLearnsAndPassesNothing) {
    topology.host_ports.remove(port_at(1));
    topology.learning_ports.add(port_at(1));
    view.publish(topology);
    pass(1, frame({host(1), host(8)}));
    pass(0, one_to_two);
    EXPECT_THAT(ports[0].sent, IsEmpty());
    pass(0, frame({broadcast_mac, host(1)}));
    pass(0, frame({host(77), host(1)}));
    EXPECT_THAT(ports[1].sent, IsEmpty());
    EXPECT_THAT(take_new_hosts(1), ElementsAre(HostKey{host(8)}));

    send_hello(1);
    run();
    EXPECT_THAT(ports[1].take_sent(), ElementsAre(hello));
}

TEST(ListeningTest, AStandardBridgeTakesBpdusAndFloodsOurGroups) {
    for (const PuntFilter punt_filter : {PuntFilter::bpdus, PuntFilter::mesh}) {
        Rig rig{available_simd().back(), punt_filter};
        rig.view.publish(view_with_hosts(PortSet::first(2)));
        rig.arrive(0, frame({bridge_group_mac, host(1)}));
        rig.arrive(1, frame({protocol_group_mac(4), host(2)}));
        rig.run();
        EXPECT_FALSE(rig.queue_map->rx_queues[0]->protocol_frames.empty());
        EXPECT_THAT(rig.ports[1].sent, IsEmpty());
        EXPECT_EQ(rig.queue_map->rx_queues[1]->protocol_frames.empty(), punt_filter == PuntFilter::bpdus);
        EXPECT_EQ(rig.ports[0].sent.size(), punt_filter == PuntFilter::bpdus ? 1U : 0U);
    }
}

TEST(Gathering, AFewFramesFromEachPortLeaveWithinTheirRound) {
    Rig rig;
    rig.view.publish(view_with_hosts(PortSet::first(Rig::port_count)));
    std::vector<Bytes> frames;
    for (std::size_t port = 0; port < Rig::port_count; ++port) {
        rig.hosts.assign(HostKey{host(1 + port)}, local_location(port_at(port), 0));
    }
    for (std::size_t port = 1; port < Rig::port_count; ++port) {
        for (std::uint32_t serial = 0; serial < 9; ++serial) {
            rig.arrive(port,
                       frames.emplace_back(frame({.to = host(1), .from = host(1 + port), .serial = serial})));
        }
    }
    rig.worker->poll();
    EXPECT_EQ(rig.ports[0].take_sent(), frames);
    EXPECT_EQ(rig.counters(2).rx_bytes, 9U * 60);
}

TEST(CompiledViewTest, NamesPortsOfBothWords) {
    ForwardingView view = view_with_hosts({port_at(3), port_at(max_ports - 1)});
    view.routes.push_back({{port_at(4), port_at(100)}});
    const CompiledView compiled{view};
    EXPECT_EQ(compiled.exits.at(index(local_location(port_at(max_ports - 1), 0))), max_ports - 1);
    EXPECT_EQ(compiled.exits.at(index(local_location(port_at(3), 1))), no_exit);
    EXPECT_EQ(compiled.exits.back(), several_exits);
    EXPECT_EQ(compiled.choices, (std::vector<Exit>{4, 100}));
}

TEST(PublishedViewTest, AnOldViewLastsUntilEachReaderHasMovedOnOrGoneOffline) {
    PublishedView published{2, any_node};
    PublishedView::Reader busy{published, 0};
    PublishedView::Reader sleepy{published, 1};
    busy.online();
    sleepy.online();
    published.publish(view_with_hosts({port_at(1)}));
    EXPECT_EQ(busy.get().host_ports, PortSet{port_at(1)});
    EXPECT_EQ(published.reclaim(), 1U);
    busy.quiescent();
    EXPECT_EQ(published.reclaim(), 1U);
    sleepy.offline();
    EXPECT_EQ(published.reclaim(), 0U);
}

TEST(PublishedViewTest, AStalledReaderKeepsItsOwnViewAndNoneOfThoseThatFollow) {
    PublishedView published{2, any_node};
    PublishedView::Reader stalled{published, 0};
    PublishedView::Reader busy{published, 1};
    stalled.online();
    busy.online();
    ForwardingView first = view_with_hosts({port_at(1)});
    first.extension = std::make_shared<ViewExtension>();
    published.publish(first);
    const CompiledView& held = stalled.get();
    for (int change = 0; change < 1000; ++change) {
        published.publish(view_with_hosts({port_at(2)}));
        ASSERT_EQ(busy.get().host_ports, PortSet{port_at(2)});
        busy.quiescent();
        ASSERT_LE(published.reclaim(), PublishedView::most_retired);
    }
    ASSERT_EQ(first.extension.use_count(), 2);
    EXPECT_EQ(held.host_ports, PortSet{port_at(1)});
    stalled.quiescent();
    EXPECT_EQ(published.reclaim(), 0U);
    EXPECT_EQ(first.extension.use_count(), 1);
}

} // namespace
} // namespace meshtree::dataplane::test::worker_test
