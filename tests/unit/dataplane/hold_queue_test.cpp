// The room by itself, where the test tells the time, and then in a worker.
#include <numeric>

#include <gmock/gmock.h>

#include "rig.hpp"
#include "worker/hold_queue.hpp"

namespace meshtree::dataplane::test::hold_queue_test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;
using Serials = std::vector<std::uint32_t>;

constexpr Instant start{1h};

Bytes flood(std::uint32_t serial, std::size_t size = 60) {
    return frame({.to = broadcast_mac, .from = host(1), .size = size, .serial = serial});
}

Serials serials_of(const std::vector<Bytes>& frames) {
    Serials serials;
    std::ranges::transform(frames, std::back_inserter(serials), serial_of);
    return serials;
}

class HoldQueueTest : public testing::Test, protected Rig {
protected:
    HoldQueueTest() { room.keep(hold); }

    /// Returns those that did not have to wait.
    std::vector<Bytes> enter(Duration at, std::size_t port, const std::vector<Bytes>& frames) {
        std::vector<rte_mbuf*> burst;
        std::ranges::transform(frames, std::back_inserter(burst),
                               [&](const Bytes& each) { return pool.make(each); });
        burst.resize(room.enter(start + at, *queue_map->find(port_at(port))->rx_queues.front(), burst,
                                static_cast<const CompiledView&>(view.latest())));
        std::vector<Bytes> left;
        std::ranges::transform(burst, std::back_inserter(left), take_bytes);
        return left;
    }

    std::vector<Bytes> leave(Duration at) {
        std::array<rte_mbuf*, burst_size> burst{};
        const auto batch = room.leave(start + at, burst);
        rxq = batch.rxq;
        std::vector<Bytes> frames;
        std::ranges::transform(std::span{burst}.first(batch.size), std::back_inserter(frames), take_bytes);
        return frames;
    }

    const CompiledView& compiled() const { return static_cast<const CompiledView&>(view.latest()); }

    Hold hold{.ports = {port_at(0), port_at(1)}, .began = start, .ends = start + 50ms};
    Stats stats;
    Egress egress{*queue_map, 0, stats, live};
    PuntQueue punt{control, stats};
    std::unique_ptr<Pipeline> pipeline = forwarding.make_pipeline({egress, punt, stats, Simd{}, 0, 0});
    HoldQueue room{*queue_map, *pipeline, stats, 128 << 10};
    const RxQueue* rxq = nullptr;
};

TEST_F(HoldQueueTest, OnlyHostsFloodsWaitUnlessUnicastIsToAsWell) {
    const Bytes unicast = frame({.to = host(2), .from = host(1)});
    const Bytes bpdu = frame({.to = bridge_group_mac, .from = host(1)});
    const Bytes runt = flood(0, 13);
    hosts.assign(HostKey{host(2)}, remote_location(0));
    EXPECT_THAT(enter(0ms, 0, {unicast, flood(1), bpdu, runt}), ElementsAre(unicast, bpdu, runt));
    EXPECT_THAT(enter(0ms, 2, {flood(2)}), ElementsAre(flood(2)));
    hold.unicast_waits = true;
    room.keep(hold);
    EXPECT_THAT(enter(0ms, 0, {unicast, bpdu}), ElementsAre(bpdu));
    EXPECT_THAT(leave(50ms), ElementsAre(flood(1), unicast));
    EXPECT_EQ(stats[0].held_frames.get(), 2U);
}

TEST_F(HoldQueueTest, UnicastWaitsIfTheTableLacksItsHostInThePortsVlan) {
    policy_manager.set_policy(port_at(0), {.vlans = {.native = 5}});
    view.publish(view_with_hosts(hold.ports));
    hosts.assign(HostKey{host(2), 5}, remote_location(0));
    hosts.assign(HostKey{host(3)}, remote_location(0));
    const Bytes in_vlan = frame({.to = host(2), .from = host(1)});
    const Bytes in_none = frame({.to = host(3), .from = host(1)});
    EXPECT_THAT(enter(0ms, 0, {in_vlan, in_none}), ElementsAre(in_vlan));
    EXPECT_THAT(enter(0ms, 1, {in_vlan, in_none}), ElementsAre(in_none));
}

TEST_F(HoldQueueTest, FramesLeaveInOrderAtTwiceThePaceAndByTheirOwnQueues) {
    enter(0ms, 0, {flood(1)});
    enter(0ms, 1, {flood(2, 9018)});
    enter(40ms, 0, {flood(3)});
    EXPECT_THAT(leave(49ms), IsEmpty());
    EXPECT_THAT(leave(50ms), ElementsAre(flood(1)));
    EXPECT_THAT(leave(50ms), ElementsAre(flood(2, 9018)));
    EXPECT_EQ(rxq->id, port_at(1));
    EXPECT_THAT(enter(60ms, 0, {flood(4)}), IsEmpty());
    EXPECT_THAT(leave(69ms), IsEmpty());
    EXPECT_THAT(leave(70ms), ElementsAre(flood(3)));
    // A worker that is late lets nothing overtake either.
    EXPECT_THAT(enter(200ms, 0, {flood(5)}), IsEmpty());
    EXPECT_TRUE(room.open());
    EXPECT_THAT(leave(200ms), ElementsAre(flood(4), flood(5)));
    EXPECT_FALSE(room.open());
    EXPECT_EQ(stats[0].hold_overflows.get(), 0U);
}

TEST_F(HoldQueueTest, ACrowdedRoomLetsTheOldestGoEarlyAndLosesNone) {
    std::vector<Bytes> sent;
    std::vector<Bytes> left;
    for (std::uint32_t serial = 0; serial < 1000; ++serial) {
        EXPECT_THAT(enter(1ms, 0, {sent.emplace_back(flood(serial, 60 + 7 * serial))}), IsEmpty());
        std::ranges::move(leave(1ms), std::back_inserter(left));
    }
    EXPECT_EQ(stats[0].hold_overflows.get(), left.size());
    EXPECT_GT(left.size(), 900U);
    std::ranges::move(leave(51ms), std::back_inserter(left));
    EXPECT_EQ(left, sent);
}

TEST_F(HoldQueueTest, WhatABurstHasNoRoomForGoesOnAtOnce) {
    const std::vector burst(20, flood(1, 9000));
    EXPECT_EQ(enter(0ms, 0, burst).size(), 6U);
    EXPECT_EQ(stats[0].hold_overflows.get(), 6U);
    EXPECT_EQ(leave(50ms).size(), 14U);
}

TEST_F(HoldQueueTest, ARemovedPortsFramesAreNotGivenToItsSuccessor) {
    enter(0ms, 0, {flood(1)});
    enter(0ms, 1, {flood(2)});
    const auto removed = queue_map->detach(port_at(0));
    queue_map->attach(queue_map->map_port(port_at(0), {ports[0], 0}));
    EXPECT_THAT(leave(50ms), ElementsAre(flood(2)));
    EXPECT_TRUE(room.empty());
}

TEST_F(HoldQueueTest, AFrameWithNoBufferToLeaveInIsCounted) {
    enter(0ms, 0, {flood(1)});
    std::vector<rte_mbuf*> all(rte_mempool_avail_count(pool.get()));
    ASSERT_EQ(rte_pktmbuf_alloc_bulk(pool.get(), all.data(), all.size()), 0);
    EXPECT_THAT(leave(50ms), IsEmpty());
    rte_pktmbuf_free_bulk(all.data(), all.size());
    EXPECT_TRUE(room.empty());
    EXPECT_EQ(stats[0][DropReason::no_buffer].get(), 1U);
}

TEST(Hold, AWorkerKeepsItAndThenForwardsEverythingInOrder) {
    Rig rig;
    rig.view.publish(view_with_hosts(PortSet::first(3)));
    const Instant now = std::chrono::steady_clock::now();
    rig.queue_map->set_hold({.ports = {port_at(0)}, .began = now, .ends = now + 1h});
    // More than the room holds.
    Serials serials(2000);
    std::iota(serials.begin(), serials.end(), 0);
    std::vector<Bytes> arrived;
    const auto run = [&] {
        rig.run();
        std::ranges::move(rig.ports[1].take_sent(), std::back_inserter(arrived));
        rig.ports[2].take_sent();
    };
    for (const std::uint32_t serial : serials) {
        rig.arrive(0, flood(serial, 9000));
        run();
        ASSERT_TRUE(serial > 1500 || arrived.empty());
    }
    EXPECT_EQ(rig.counters(0).hold_overflows, arrived.size());
    EXPECT_FALSE(arrived.empty());

    rig.queue_map->set_hold({.ports = {port_at(0)}, .began = now, .ends = now});
    EXPECT_TRUE(eventually([&] {
        rig.worker->poll();
        std::ranges::move(rig.ports[1].take_sent(), std::back_inserter(arrived));
        rig.ports[2].take_sent();
        return arrived.size() == serials.size();
    }));
    EXPECT_EQ(serials_of(arrived), serials);
    EXPECT_EQ(rig.counters(0).rx_frames, serials.size());
}

} // namespace
} // namespace meshtree::dataplane::test::hold_queue_test
