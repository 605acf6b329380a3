// What AMSTP's pipeline does with buffers, counters and ages, which decide_amstp() does not define.
#include <random>

#include <gmock/gmock.h>

#include "amstp_rig.hpp"

namespace meshtree::dataplane::test::amstp_worker_test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

/// Hosts 1 and 2 are on ports 0 and 1, and port 2 is blocked. Ports 3 to 5 are the root ports of the ABridges
/// 1 to 3, and host 9 is behind the first.
class AmstpWorkerTest : public testing::Test, public AmstpRig {
protected:
    AmstpWorkerTest() {
        topology = view_with_hosts(PortSet::first(2));
        topology.mesh_ports = {port_at(3), port_at(4), port_at(5)};
        topology.routes.insert(topology.routes.end(),
                               {{}, {{port_at(3)}, {port_at(4)}}, {{port_at(4)}}, {{port_at(5)}}, {}});
        trees.branches.set(0, {port_at(3), port_at(4)});
        trees.branches.set(1, {port_at(4)});
        publish();
        hosts.assign(HostKey{host(1)}, local_location(port_at(0), 0));
        hosts.assign(HostKey{host(2)}, local_location(port_at(1), 0));
        hosts.assign(HostKey{host(9)}, remote_location(1));
    }

    /// Returns where the frame's bytes were.
    const std::uint8_t* pass(std::size_t port, const Bytes& bytes) {
        arrive(port, bytes);
        const std::uint8_t* start = first_segment(ports.at(port).arriving.back()).data();
        run();
        return start;
    }

    const std::uint8_t* start_at(std::size_t port) { return first_segment(ports.at(port).sent.at(0)).data(); }

    const Bytes outwards = frame({host(9), host(1)});
    const Bytes inwards = frame({host(1), host(9)});
};

TEST_F(AmstpWorkerTest, AFrameStaysInItsBufferAtIngressInTransitAndAtEgress) {
    const std::uint8_t* start = pass(0, outwards);
    EXPECT_EQ(start_at(3), start - outer_header_size);
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(wrap(abridge(1), abridge(0), outwards)));

    start = pass(3, wrap(abridge(2), abridge(1), inwards));
    EXPECT_EQ(start_at(4), start);
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(wrap(abridge(2), abridge(1), inwards)));

    start = pass(3, wrap(abridge(0), abridge(1), inwards));
    EXPECT_EQ(start_at(0), start + outer_header_size);
    EXPECT_THAT(ports[0].take_sent(), ElementsAre(inwards));
}

TEST_F(AmstpWorkerTest, AmongAThousandAbridgesEachFrameInTransitFindsItsWay) {
    std::mt19937_64 random{7};
    std::vector roots{trees.address};
    topology.routes.resize(first_remote_location + 1);
    for (std::size_t n = 1; n < 1000; ++n) {
        roots.emplace_back(Mac{random() >> 24});
        topology.routes.push_back({{port_at(4 + n % 2)}});
    }
    trees.roots = std::make_shared<InstanceRoots>(roots);
    publish();
    ASSERT_FALSE(AmstpHops{topology}.all_by_address);

    std::array<std::vector<Bytes>, 2> expected;
    for (std::size_t n = 1; n < roots.size(); ++n) {
        arrive(3, expected.at(n % 2).emplace_back(wrap(roots[n].mac(), abridge(1), inwards)));
    }
    run();
    EXPECT_EQ(ports[4].take_sent(), expected[0]);
    EXPECT_EQ(ports[5].take_sent(), expected[1]);
}

TEST_F(AmstpWorkerTest, BothFormsOfAFloodShareOneBuffer) {
    const Bytes broadcast = frame({broadcast_mac, host(1)});
    const std::uint8_t* start = pass(0, broadcast);
    EXPECT_EQ(start_at(1), start);
    EXPECT_EQ(start_at(3), start - outer_header_size);
    EXPECT_EQ(ports[4].sent, ports[3].sent);
    EXPECT_THAT(ports[1].take_sent(), ElementsAre(broadcast));
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(wrap(amstp_flood_mac, abridge(0), broadcast)));

    start = pass(3, wrap(amstp_flood_mac, abridge(1), frame({broadcast_mac, host(9)})));
    EXPECT_EQ(start_at(4), start);
    EXPECT_EQ(start_at(0), start + outer_header_size);
    EXPECT_EQ(counters(0).flooded + counters(3).flooded, 2U);
}

TEST_F(AmstpWorkerTest, AFrameThatSomebodyElseHoldsIsLeftAsItIs) {
    const Bytes wrapped = wrap(abridge(0), abridge(1), inwards);
    arrive(0, outwards);
    arrive(3, wrapped);
    const std::array held{ports[0].arriving.front(), ports[3].arriving.front()};
    for (rte_mbuf* mbuf : held) {
        rte_mbuf_refcnt_update(mbuf, 1);
    }
    run();
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(wrap(abridge(1), abridge(0), outwards)));
    EXPECT_THAT(ports[0].take_sent(), ElementsAre(inwards));
    EXPECT_EQ(take_bytes(held[0]), outwards);
    EXPECT_EQ(take_bytes(held[1]), wrapped);
}

TEST_F(AmstpWorkerTest, AFrameWithNoHeadroomIsCopied) {
    rte_mbuf* mbuf = rte_pktmbuf_alloc(pool.get());
    mbuf->data_off = outer_header_size - 1;
    append(mbuf, outwards);
    ports[0].arriving.push_back(mbuf);
    run();
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(wrap(abridge(1), abridge(0), outwards)));
}

TEST_F(AmstpWorkerTest, EachReasonToDropHasItsOwnCounter) {
    const auto expect_drop = [&](std::size_t port, const Bytes& bytes, const std::string& reason) {
        pass(port, bytes);
        EXPECT_EQ(counters(port).drops.at(reason), 1U) << reason;
    };
    expect_drop(0, wrap(host(9), host(1), inwards), "encapsulated_on_access");
    expect_drop(0, frame({host(1), host(8)}), "same_port");
    expect_drop(0, frame({host(9), broadcast_mac}), "group_source");
    expect_drop(2, outwards, "port_blocked");
    expect_drop(3, inwards, "unencapsulated");
    expect_drop(3, wrap(abridge(4), abridge(1), inwards), "no_route");
    expect_drop(4, wrap(amstp_flood_mac, abridge(1), inwards), "off_tree");
    expect_drop(3, wrap(abridge(0), abridge(1), frame({host(1), host(9), {}, 13})), "runt");
    expect_drop(3, wrap(abridge(0), abridge(1), frame({host(1), Mac{}})), "zero_source");
    expect_drop(3, wrap(abridge(0), abridge(1), frame({bridge_group_mac, host(9)})), "link_local");
    for (const QueuePort& port : ports) {
        EXPECT_THAT(port.sent, IsEmpty());
    }
}

TEST_F(AmstpWorkerTest, ACoreLinkWithNoRoomForTheHeaderCountsWhatItCannotSend) {
    hosts.assign(HostKey{host(9)}, remote_location(3));
    for (const std::size_t size :
         {standard_frame_size - outer_header_size, standard_frame_size - outer_header_size + 1}) {
        pass(0, frame({host(9), host(1), {}, size}));
    }
    EXPECT_EQ(ports[5].sent.size(), 1U);
    EXPECT_EQ(counters(5).drops.at("too_long"), 1U);
}

TEST_F(AmstpWorkerTest, ADirectedFrameThatFindsItsLinkLostTakesTheAlternate) {
    ports[3].room = 0;
    ports[3].while_sending = [&] { live.set(port_at(3), false); };
    trees.branches.set(0, {port_at(3)});
    publish();
    arrive(0, outwards);
    pass(0, frame({broadcast_mac, host(1)}));
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(wrap(abridge(1), abridge(0), outwards)));
    EXPECT_EQ(counters(3).drops.at("link_lost"), 1U);
}

TEST_F(AmstpWorkerTest, ARemoteHostAgesUnlessItIsHeardFromItsOwnAbridge) {
    hosts.assign(HostKey{host(8)}, remote_location(2));
    std::vector<HostKey> idle;
    for (Instant now{}; now < Instant{std::chrono::seconds{4}};) {
        pass(3, wrap(abridge(0), abridge(1), inwards));
        pass(3, wrap(abridge(0), abridge(1), frame({host(1), host(8)})));
        now = forwarding.age_hosts(now, [&](HostKey key, PortId) { idle.push_back(key); });
    }
    EXPECT_THAT(idle, testing::UnorderedElementsAre(HostKey{host(1)}, HostKey{host(2)}, HostKey{host(8)}));
    EXPECT_THAT(take_remote_hosts(3), testing::Contains(HostChange{HostKey{host(8)}, remote_location(1)}));
}

TEST_F(AmstpWorkerTest, AFloodOfArpFillsItsOwnRingAndNotThatOfProtocolFrames) {
    trees.resolves = true;
    publish();
    for (int i = 0; i < 300; ++i) {
        arrive(0, frame({.to = broadcast_mac, .from = host(1), .type = 0x0806}));
    }
    pass(0, frame({bridge_group_mac, host(1)}));
    EXPECT_EQ(take_data_frames(0).size(), control_data_ring_size - 1);
    EXPECT_EQ(counters(0).drops.at("control_rx_full"), 300 - (control_data_ring_size - 1));
    EXPECT_FALSE(queue_map->rx_queues[0]->protocol_frames.empty());
}

} // namespace
} // namespace meshtree::dataplane::test::amstp_worker_test
