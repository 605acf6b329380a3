// Super-frames through a worker, against segments that were built one by one.
#include <gmock/gmock.h>

#include "../daemon/frame_builder.hpp"
#include "ports/offload/super_frame.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test::super_frame_test {
namespace {

using meshtree::test::Fields;
using meshtree::test::FrameBuilder;
using enum meshtree::test::Header;
using testing::ElementsAre;

constexpr std::uint16_t segment_size = 1400;
constexpr std::size_t payload_size = 60'001;

Bytes payload(std::size_t start, std::size_t size) {
    Bytes bytes(std::min(size, payload_size - start));
    std::ranges::generate(bytes, [at = start]() mutable { return static_cast<std::uint8_t>(at++ % 251); });
    return bytes;
}

std::vector<Bytes> segments_of(const FrameBuilder& builder) {
    std::vector<Bytes> frames;
    Fields fields;
    for (std::size_t start = 0; start < payload_size; start += segment_size) {
        frames.push_back(builder.build(payload(start, segment_size), fields));
        ++fields.id;
        fields.sequence += segment_size;
    }
    return frames;
}

/// Port 1 takes super-frames. Port 2 does not, and neither does port 5, which takes no long frame either.
class SuperFrame : public testing::Test, public Rig {
protected:
    SuperFrame() {
        ports[1].super_frames = true;
        queue_map->divert(port_at(1), nullptr); // So that the worker looks at its ports again.
        view.publish(topology);
    }

    void pass(const FrameBuilder& builder, std::uint16_t size = segment_size) {
        arrive(0, builder.build(payload(0, payload_size), {}));
        set_segment_size(ports[0].arriving.back(), size);
        run();
    }

    ForwardingView topology = view_with_hosts({port_at(0), port_at(1), port_at(2), port_at(5)});
};

TEST_F(SuperFrame, ItIsSegmentedOnlyForThePortsThatCannotTakeIt) {
    for (const FrameBuilder& builder :
         {FrameBuilder{{ethernet, ipv4, tcp}}, FrameBuilder{{ethernet, ipv6, udp}},
          FrameBuilder{{ethernet, service_tag, customer_tag, ipv6, tcp}}}) {
        pass(builder);
        ASSERT_EQ(ports[1].sent.size(), 1U);
        EXPECT_EQ(segment_size_of(ports[1].sent[0]), segment_size);
        EXPECT_THAT(ports[1].take_sent(), ElementsAre(builder.build(payload(0, payload_size), {})));
        EXPECT_EQ(ports[2].take_sent(), segments_of(builder));
        EXPECT_EQ(ports[5].take_sent(), segments_of(builder));
    }
    EXPECT_EQ(counters(1).tx_frames, 3U);
    EXPECT_EQ(counters(2).tx_frames, 3 * 43U);
}

TEST_F(SuperFrame, APortsLimitAppliesToItsSegments) {
    pass(FrameBuilder{{ethernet, ipv4, tcp}}, 8000);
    EXPECT_EQ(ports[2].take_sent().size(), 8U);
    EXPECT_EQ(counters(5).drops.at("too_long"), 1U);
}

TEST_F(SuperFrame, BehindAFloodTagItIsSegmentedForAnyPort) {
    topology = view_with_hosts({port_at(0)});
    topology.mesh_ports = topology.tree_ports = {port_at(1)};
    topology.flood_tagging = {host(7), {port_at(1)}};
    view.publish(topology);
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    pass(builder);
    std::vector<Bytes> sent = ports[1].take_sent();
    for (Bytes& each : sent) {
        each.erase(each.begin(), each.begin() + flood_tag_size);
    }
    EXPECT_EQ(sent, segments_of(builder));
}

TEST_F(SuperFrame, ItIsStillOneAfterAHold) {
    const Instant now = std::chrono::steady_clock::now();
    queue_map->set_hold({.ports = {port_at(0)}, .began = now, .ends = now + std::chrono::milliseconds{200}});
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    pass(builder);
    EXPECT_TRUE(eventually([&] {
        run();
        return !ports[2].sent.empty();
    }));
    EXPECT_EQ(counters(0).held_frames, 1U);
    EXPECT_EQ(ports[2].take_sent(), segments_of(builder));
}

TEST(SuperFrames, TunnelsAndTinySegmentsDoNotCrossWhole) {
    const auto crosses = [](const FrameBuilder& builder, std::uint16_t size) {
        const Bytes bytes = builder.build(payload(0, 5000), {});
        const auto offload = describe_super_frame(bytes, bytes.size(), size);
        return offload && offload->checksum_start == builder.transport_offset();
    };
    EXPECT_TRUE(crosses(FrameBuilder{{ethernet, ipv6, destination_options, tcp}}, 48));
    EXPECT_FALSE(crosses(FrameBuilder{{ethernet, ipv4, tcp}}, 47));
    EXPECT_FALSE(crosses(FrameBuilder{{ethernet, ipv4, tcp}}, 5000));
    EXPECT_FALSE(crosses(FrameBuilder{{ethernet, ipv4, gre, ipv4, tcp}}, 1400));
    EXPECT_FALSE(crosses(FrameBuilder{{ethernet, ipv4, vxlan, ethernet, ipv4, tcp}}, 1400));
}

} // namespace
} // namespace meshtree::dataplane::test::super_frame_test
