// The traffic is what the figures claim, and a frame at a wrong port does not count.
#include <map>
#include <set>

#include <gtest/gtest.h>
#include <rte_ip.h>
#include <rte_mbuf.h>

#include "../dataplane/support.hpp"
#include "bench/counts.hpp"
#include "bench/traffic/addresses.hpp"
#include "bench/traffic/queues.hpp"
#include "bench/workload.hpp"
#include "meshtree/amstp/view.hpp"

namespace meshtree::bench::traffic_test {
namespace {

using namespace dataplane::test;

class TrafficTest : public testing::Test {
protected:
    std::vector<Bytes> from_port_one(const Workload& workload, std::size_t bursts,
                                     bool encapsulates = false) {
        workload.describe_ports(*shared, encapsulates);
        shared->patterns[0] = workload.measuring();
        Source source{*shared, 1, 0, 0, pool.get()};
        std::vector<Bytes> frames;
        for (std::array<rte_mbuf*, 60> burst{}; bursts > 0; --bursts) {
            std::ranges::transform(std::span{burst}.first(source.receive(burst)), std::back_inserter(frames),
                                   take_bytes);
        }
        return frames;
    }

    /// How many strays there have been.
    std::uint64_t come_out(unsigned port, const Bytes& bytes) {
        rte_mbuf* frame = pool.make(bytes);
        Sink{*shared, port, 0}.transmit({&frame, 1});
        return Counts{*shared}.strays;
    }

    static Mac mac_at(const Bytes& bytes, std::size_t offset) {
        return Mac::from_bytes(std::span{bytes}.subspan(offset).first<Mac::size>());
    }

    TestPool pool;
    std::unique_ptr<SharedMemory> shared = std::make_unique<SharedMemory>();
};

TEST_F(TrafficTest, EachHostOfAPortSendsToEachHostOfTheOthers) {
    std::map<Mac, std::set<Mac>> pairs;
    for (const Bytes& bytes : from_port_one({.hosts = 64}, 300)) {
        ASSERT_EQ(bytes.size(), 60U);
        ASSERT_EQ(bytes[11] % 4, 1);
        ASSERT_NE(bytes[5] % 4, 1);
        pairs[mac_at(bytes, Mac::size)].insert(mac_at(bytes, 0));
    }
    EXPECT_EQ(pairs.size(), 16U);
    for (const auto& [source, destinations] : pairs) {
        EXPECT_EQ(destinations.size(), 48U);
    }
}

TEST_F(TrafficTest, DestinationsCoverALargeTable) {
    std::set<Mac> destinations;
    for (const Bytes& bytes : from_port_one({.hosts = 1 << 20}, 3000)) {
        destinations.insert(mac_at(bytes, 0));
    }
    EXPECT_NEAR(destinations.size(), 160'900, 1000) << "180,000 draws from 786,432";
}

TEST_F(TrafficTest, ImixIsSevenFourAndOne) {
    std::map<std::size_t, int> sizes;
    for (const Bytes& bytes : from_port_one({.size = imix}, 2)) {
        ++sizes[bytes.size() + 4];
    }
    EXPECT_EQ(sizes, (std::map<std::size_t, int>{{64, 70}, {594, 40}, {1518, 10}}));
}

TEST_F(TrafficTest, OnlyTheRightPortsCount) {
    const Bytes unicast = from_port_one({}, 1).front();
    EXPECT_EQ(come_out(unicast[5] % 4, unicast), 0U);
    EXPECT_EQ(come_out((unicast[5] + 1) % 4, unicast), 1U);
    const Bytes broadcast = from_port_one({Traffic::broadcast}, 1).front();
    EXPECT_EQ(come_out(2, broadcast), 1U);
    EXPECT_EQ(come_out(1, broadcast), 2U);
    EXPECT_EQ(come_out(1, frame({protocol_group_mac(0), host(1)})), 2U);
    EXPECT_EQ(Counts{*shared}.out, 4U);
}

TEST_F(TrafficTest, SmallBurstsGoToEveryOtherOfManyPorts) {
    std::set<unsigned> ports;
    const std::vector<Bytes> frames = from_port_one({.hosts = 2100, .ports = 21, .burst = 4}, 500);
    for (const Bytes& bytes : frames) {
        ports.insert(bytes[5] % 32);
        ASSERT_EQ(come_out(bytes[5] % 32, bytes), 0U);
    }
    EXPECT_EQ(frames.size(), 2000U);
    EXPECT_EQ(ports.size(), 20U);
    EXPECT_EQ(come_out(frames[0][5] % 32 ^ 16, frames[0]), 1U);
}

TEST_F(TrafficTest, FlowsAreValidUdpBehindTheTag) {
    std::set<unsigned> source_ports;
    for (const Bytes& bytes : from_port_one({.size = 128, .flows = 16, .vlans = Vlans::trunk}, 10)) {
        ASSERT_EQ(bytes.size(), 128U);
        ASSERT_EQ((Bytes{&bytes[12], &bytes[22]}), (Bytes{0x81, 0, 0, 10, 8, 0, 0x45, 0, 0, 110}));
        ASSERT_EQ(rte_raw_cksum(&bytes[18], sizeof(rte_ipv4_hdr)), 0xffff);
        source_ports.insert(bytes[38] << 8 | bytes[39]);
    }
    EXPECT_EQ(source_ports.size(), 16U);
}

TEST_F(TrafficTest, AFrameMustLeaveTaggedAsItsPortIs) {
    const Bytes tagged = from_port_one({.vlans = Vlans::trunk_to_access}, 1).front();
    Bytes untagged = tagged;
    untagged.erase(untagged.begin() + 12, untagged.begin() + 16);
    EXPECT_EQ(come_out(tagged[5] % 4, untagged), 0U);
    EXPECT_EQ(come_out(tagged[5] % 4, tagged), 1U);
    shared->ports.at(tagged[5] % 4).tagged = true;
    EXPECT_EQ(come_out(tagged[5] % 4, tagged), 1U);
    EXPECT_EQ(come_out(tagged[5] % 4, untagged), 2U);
}

TEST_F(TrafficTest, EitherLinkToANeighbourIsRight) {
    for (const Bytes& bytes : from_port_one({Traffic::ecmp}, 1)) {
        ASSERT_EQ(come_out(2, bytes) + come_out(3, bytes), 0U);
    }
    EXPECT_EQ(come_out(0, from_port_one({Traffic::ecmp}, 1).front()), 1U);
}

TEST_F(TrafficTest, AColdFrameWasWrittenAMegabyteOfCacheLinesAgo) {
    DelayLine line{pool.get(), 1};
    std::vector<rte_mbuf*> written;
    for (rte_mbuf* frame = nullptr;;) {
        written.push_back(frame = rte_pktmbuf_alloc(line.pool()));
        ASSERT_NE(frame, nullptr);
        if (line.exchange({&frame, 1}) > 0) {
            EXPECT_EQ(frame, written.front());
            break;
        }
    }
    EXPECT_GT(written.size(), 16'384U);
}

TEST_F(TrafficTest, OnACoreLinkBothHeadersMustBeRight) {
    for (const Bytes& bytes : from_port_one({.traffic = Traffic::egress, .hosts = 3, .ports = 3}, 1, true)) {
        EXPECT_EQ(mac_at(bytes, 0), switch_mac);
    }
    for (const Bytes& bytes : from_port_one({Traffic::transit}, 1, true)) {
        ASSERT_EQ(bytes.size(), 74U);
        EXPECT_EQ(mac_at(bytes, 0), neighbour_mac(bytes[19] % 4));
        EXPECT_EQ(mac_at(bytes, Mac::size), neighbour_mac(1));
        EXPECT_EQ(bytes[12] << 8 | bytes[13], ethertype_encapsulation);
    }
    EXPECT_EQ(come_out(2, wrap(neighbour_mac(2), switch_mac, frame({host(2), host(1)}))), 0U);
    EXPECT_EQ(come_out(2, wrap(neighbour_mac(3), switch_mac, frame({host(2), host(1)}))), 1U);
    EXPECT_EQ(come_out(2, wrap(neighbour_mac(2), switch_mac, frame({host(3), host(1)}))), 2U);
    EXPECT_EQ(come_out(2, wrap(amstp_flood_mac, switch_mac, frame({host(2), host(1)}))), 3U);
    EXPECT_EQ(come_out(2, frame({host(2), host(1)})), 4U);
    shared->ports[0].core_link = false;
    EXPECT_EQ(come_out(0, wrap(switch_mac, neighbour_mac(1), frame({host(4), host(1)}))), 5U);
}

} // namespace
} // namespace meshtree::bench::traffic_test
