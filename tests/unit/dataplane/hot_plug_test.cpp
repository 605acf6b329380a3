// Ports and captures that come and go while the workers run.
#include <future>

#include <gmock/gmock.h>
#include <rte_ethdev.h>

#include "cable.hpp"
#include "capture/capture.hpp"
#include "open_port.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test::hot_plug_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

void bring_up(Dataplane& plane) {
    plane.poll_links(std::chrono::steady_clock::now(), [](PortId, LinkState, Instant) {});
    plane.publish(view_with_hosts(plane.ports()));
    plane.admit_ports();
}

class HotPlug : public testing::TestWithParam<const char*> {
protected:
    /// Broadcasts from the first port, every one of which must come out of the second, in order.
    void keep_forwarding() {
        constexpr std::uint32_t frames = 40;
        for (std::uint32_t i = 0; i < frames; ++i) {
            first.send(pool.make(frame({.to = broadcast_mac, .from = host(1), .serial = sent++})));
        }
        const std::vector<Bytes> arrived = second.wait_for(frames);
        ASSERT_EQ(arrived.size(), frames);
        for (std::uint32_t serial = sent - frames; const Bytes& bytes : arrived) {
            ASSERT_EQ(serial_of(bytes), serial++);
        }
    }

    template <typename Work>
    auto aside(Work work) {
        auto result = std::async(std::launch::async, std::move(work));
        while (result.wait_for(0s) != std::future_status::ready) {
            keep_forwarding();
        }
        return result.get();
    }

    TestPool pool;
    Cable first{0};
    Cable second{1};
    Dataplane plane{eal(), pipeline_of(GetParam()), {.ports = {first.name, second.name}}};
    std::uint32_t sent = 0;
};

TEST_P(HotPlug, OtherPortsLoseNothingAndEveryBufferComesBack) {
    bring_up(plane);
    const std::uint64_t buffers_at_first = plane.buffers().total;
    std::uint64_t buffers_with_it = 0;
    for (int round = 0; round < 6 && !HasFailure(); ++round) {
        const PortId id = port_at(round % 2 == 0 ? 2 : 100);
        plane.attach_port(aside([&] { return plane.open_port(id, "net_null0,no-rx=1"); }));
        EXPECT_EQ(plane.counters(id).tx_frames, 0U);
        bring_up(plane);
        EXPECT_TRUE(eventually([&] {
            keep_forwarding();
            return plane.counters(id).tx_frames > 0;
        }));
        buffers_with_it = round == 0 ? plane.buffers().total : buffers_with_it;

        const auto capture = plane.capture({.ports = {port_at(0), id}});
        keep_forwarding();
        PortHandle handle = plane.detach_port(id); // The view still names it.
        aside([&] { handle.reset(); });
        keep_forwarding();
        EXPECT_FALSE(plane.send_frame(id, frame({bridge_group_mac, host(9)})));
        EXPECT_EQ(plane.ports(), PortSet::first(2));
        EXPECT_EQ(rte_eth_dev_count_total(), 2);
        plane.publish(view_with_hosts(plane.ports()));
    }
    EXPECT_EQ(plane.port_count(), 101U);
    EXPECT_GT(buffers_with_it, buffers_at_first);
    EXPECT_EQ(plane.buffers().total, buffers_with_it);
    EXPECT_EQ(plane.buffers().free, buffers_with_it);
}

INSTANTIATE_TEST_SUITE_P(Protocols, HotPlug, testing::Values("mtp", "rstp", "amstp", "fastpath"));

TEST(Adding, ARefusalOrADroppedHandleLeavesNothingBehind) {
    Dataplane plane{eal(), pipeline_of("mtp"), {.ports = {"net_null0,no-rx=1"}}};
    for (const auto& [spelling, words] : {std::pair{"net_null0", "is port 1 already"},
                                          {"nosuch0", "unknown port"},
                                          {"net_null1,colour=red", "cannot open port"},
                                          {"virtio_user0", "cannot reach this switch's buffers"}}) {
        const auto add = [&, name = spelling] { plane.open_port(port_at(1), name); };
        EXPECT_THAT(add, ThrowsMessage<std::runtime_error>(HasSubstr(words)));
    }
    plane.open_port(port_at(1), "net_null1");
    EXPECT_EQ(rte_eth_dev_count_total(), 1);
    EXPECT_EQ(plane.ports(), PortSet::first(1));
}

TEST(Removing, ABurstThatWasHeldBackIsForwardedBeforeItsPortGoes) {
    Rig rig;
    rig.view.publish(view_with_hosts(PortSet::first(2)));
    crowd(rig.hosts, 0);
    rig.hosts.assign(HostKey{host(2)}, local_location(port_at(1), 0));
    for (unsigned i = 0; i < burst_size; ++i) {
        rig.arrive(0, frame({host(2), host(1)}));
    }
    rig.worker->poll();
    ASSERT_TRUE(rig.ports[1].sent.empty());

    auto wires = rig.queue_map->detach(port_at(0));
    EXPECT_FALSE(rig.queue_map->adopted_by_all(rig.queue_map->generation()));
    rig.worker->poll();
    EXPECT_EQ(rig.ports[1].sent.size(), burst_size);
    rig.queue_map->unmap_port(std::move(wires));
}

TEST(Capturing, WhatAFullQueueRefusesIsNotInTheFile) {
    Rig rig;
    rig.view.publish(view_with_hosts(PortSet::first(2)));
    Capture capture{*rig.queue_map, {.ports = {port_at(1)}}};
    rig.ports[1].room = 45;
    for (unsigned i = 0; i < burst_size; ++i) {
        rig.arrive(0, frame({broadcast_mac, host(1)}));
    }
    rig.run();
    std::string file;
    EXPECT_EQ(capture.read(file, burst_size), 45U);
}

TEST(Capturing, AFilterThatCouldHangOrAbortAWorkerIsRefused) {
    for (const char* program :
         {"", "6 0 0", "6 0 0 x", "6 0 256 1", "0 0 0 1", "0 0 0 0 5 0 0 4294967294 6 0 0 1",
          "21 9 0 1 6 0 0 1", "56 0 0 0 6 0 0 1", "14 0 0 1", "2 0 0 16 6 0 0 1"}) {
        EXPECT_THROW(Filter{program}, std::invalid_argument) << program;
    }
    const Filter ipv4{"40 0 0 12 21 0 1 2048 6 0 0 1 6 0 0 0"};
    EXPECT_TRUE(ipv4.takes(frame({.type = 0x0800}), 60));
    EXPECT_FALSE(ipv4.takes(frame({.type = 0x0806}), 60));
}

TEST(Growing, AddedMbufsAreThePoolsOwnAndItsRoomIsKeptTo) {
    eal();
    for (const bool for_dma : {false, true}) {
        Pool pool{100, 0, any_node, for_dma, 0, 1000};
        pool.grow_to(1100);
        std::vector<rte_mbuf*> all(1100);
        ASSERT_EQ(rte_pktmbuf_alloc_bulk(pool.get(), all.data(), all.size()), 0);
        EXPECT_EQ(pool.counts().free, 0U);
        rte_pktmbuf_free_bulk(all.data(), all.size());
        EXPECT_EQ(pool.counts().free, 1100U);
        EXPECT_THROW(pool.grow_to(1101), std::runtime_error);
    }
}

} // namespace
} // namespace meshtree::dataplane::test::hot_plug_test
