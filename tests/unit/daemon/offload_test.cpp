// Finishing checksums and cutting super-frames, against frames that were built whole.
#include <random>

#include <gtest/gtest.h>

#include "frame_builder.hpp"
#include "ports/offload/segmenter.hpp"

namespace meshtree::test::offload_test {
namespace {

using dataplane::complete_checksum;
using dataplane::Offload;
using dataplane::Segmenter;
using enum Header;

Bytes random_bytes(std::size_t size) {
    std::mt19937 random{static_cast<unsigned>(size)};
    Bytes bytes(size);
    std::ranges::generate(bytes, random);
    return bytes;
}

Offload offload_for(const FrameBuilder& builder, std::uint16_t segment_size) {
    return {.flags = Offload::needs_checksum,
            .segmentation = builder.is_tcp() ? Offload::tcp4 : Offload::udp,
            .segment_size = segment_size,
            .checksum_start = static_cast<std::uint16_t>(builder.transport_offset()),
            .checksum_offset = static_cast<std::uint16_t>(builder.is_tcp() ? 16 : 6)};
}

/// As the kernel leaves it: with the sum of the pseudo-header in the checksum field.
Bytes unfinished(const FrameBuilder& builder, const Bytes& frame) {
    const Offload offload = offload_for(builder, 0);
    return with_word(frame, offload.checksum_start + offload.checksum_offset,
                     folded_sum(builder.pseudo_header(frame.size() - offload.checksum_start)));
}

std::vector<Bytes> cut(const Bytes& frame, const Offload& offload) {
    Segmenter segmenter;
    std::vector<Bytes> frames;
    for (segmenter.start(frame, offload); !segmenter.done();) {
        const auto [headers, payload] = segmenter.next();
        frames.push_back(Bytes{headers.begin(), headers.end()} + Bytes{payload.begin(), payload.end()});
    }
    return frames;
}

class Stack : public testing::TestWithParam<std::vector<Header>> {
protected:
    FrameBuilder builder{GetParam()};
};

INSTANTIATE_TEST_SUITE_P(Offload, Stack,
                         testing::ValuesIn(std::vector<std::vector<Header>>{
                             {ethernet, ipv4, tcp},
                             {ethernet, ipv6, tcp},
                             {ethernet, ipv4, udp},
                             {ethernet, ipv6, udp},
                             {ethernet, ipv4_with_options, tcp},
                             {ethernet, ipv6, destination_options, tcp},
                             {ethernet, ipv6, segment_routing, udp},
                             {ethernet, customer_tag, ipv4, tcp},
                             {ethernet, service_tag, customer_tag, ipv6, tcp},
                             {ethernet, ipv4, vxlan, ethernet, ipv4, tcp},
                             {ethernet, ipv4, vxlan, ethernet, ipv6, udp},
                             {ethernet, ipv6, vxlan_with_checksum, ethernet, customer_tag, ipv4, tcp},
                             {ethernet, ipv4, vxlan_with_checksum, ethernet, ipv4, udp},
                             {ethernet, ipv4, geneve, ethernet, ipv6, tcp},
                             {ethernet, ipv4, gre, ipv4, tcp},
                             {ethernet, ipv6, gre_with_checksum_and_key, ethernet, ipv4, tcp},
                             {ethernet, ipv4, ipv6, tcp},
                             {ethernet, ipv6, ipv4, udp},
                         }));

TEST_P(Stack, SegmentsAreTheFramesThatWouldHaveBeenSentOneByOne) {
    for (const auto& [total, size] :
         {std::pair<unsigned, unsigned>{64000, 1448}, {3000, 1000}, {2000, 333}, {5, 1400}}) {
        const Bytes payload = random_bytes(total);
        std::vector<Bytes> expected;
        Fields fields;
        for (unsigned at = 0; at < total; at += size, fields.sequence += size, ++fields.id) {
            expected.push_back(
                builder.build({payload.begin() + at, payload.begin() + std::min(at + size, total)}, fields));
        }
        EXPECT_EQ(cut(unfinished(builder, builder.build(payload)), offload_for(builder, size)), expected)
            << total << " bytes in segments of " << size;
    }
}

TEST_P(Stack, AnUnfinishedChecksumIsCompleted) {
    for (const std::size_t size : {0, 1, 2, 3, 1001}) {
        const Bytes whole = builder.build(random_bytes(size));
        Bytes frame = unfinished(builder, whole);
        ASSERT_TRUE(complete_checksum(frame, offload_for(builder, 0)));
        EXPECT_EQ(frame, whole);
    }
}

TEST_P(Stack, AFrameThatEndsInItsHeadersIsRefused) {
    const Bytes headers = builder.build({});
    for (auto end = headers.begin(); end != headers.end(); ++end) {
        EXPECT_FALSE(Segmenter{}.start(Bytes{headers.begin(), end}, offload_for(builder, 100)));
    }
}

TEST_P(Stack, DamagedHeadersNeverLoseOrInventPayload) {
    const Bytes whole = builder.build(random_bytes(700));
    std::mt19937 random{1};
    for (int trial = 0; trial < 2000; ++trial) {
        Bytes frame = whole;
        frame[random() % (whole.size() - 700)] = static_cast<std::uint8_t>(random());
        Segmenter segmenter;
        std::size_t headers = 0;
        std::size_t payload = 0;
        const bool accepted = segmenter.start(frame, offload_for(builder, 256));
        while (!segmenter.done()) {
            const auto segment = segmenter.next();
            headers = segment.headers.size();
            payload += segment.payload.size();
        }
        ASSERT_EQ(headers + payload, accepted ? frame.size() : 0);
    }
}

std::vector<std::uint8_t> flags_of_three_segments(std::uint8_t segmentation) {
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    Offload offload = offload_for(builder, 100);
    offload.segmentation = segmentation;
    std::vector<std::uint8_t> flags;
    for (const Bytes& frame : cut(builder.build(Bytes(300), {.tcp_flags = 0x99}), offload)) {
        flags.push_back(frame.at(builder.transport_offset() + 13));
    }
    return flags;
}

TEST(Offload, FinAndPushGoLastAndClassicCwrFirst) {
    EXPECT_EQ(flags_of_three_segments(Offload::tcp4 | Offload::ecn), (Bytes{0x90, 0x10, 0x19}));
    EXPECT_EQ(flags_of_three_segments(Offload::tcp4), (Bytes{0x90, 0x90, 0x99}));
}

TEST(Offload, AFrameThatACardMergedNeedsNoOffsets) {
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    const Bytes frame = builder.build(random_bytes(3000));
    const auto segments = cut(frame, {.segmentation = Offload::tcp4, .segment_size = 1000});
    EXPECT_EQ(segments.size(), 3U);
    EXPECT_EQ(segments, cut(frame, offload_for(builder, 1000)));
}

TEST(Offload, ADescriptionThatDoesNotFitTheFrameIsRefused) {
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    Bytes frame = builder.build(Bytes(300));
    EXPECT_FALSE(Segmenter{}.start(frame, offload_for(builder, 0)));
    Offload offload = offload_for(builder, 100);
    offload.segmentation = Offload::udp;
    EXPECT_FALSE(Segmenter{}.start(frame, offload));
    offload = offload_for(builder, 100);
    offload.checksum_start = static_cast<std::uint16_t>(frame.size() - 17);
    EXPECT_FALSE(Segmenter{}.start(frame, offload));
    EXPECT_FALSE(complete_checksum(frame, offload));
}

TEST(Offload, AUdpChecksumOfZeroIsSentAsAllOnes) {
    const FrameBuilder builder{{ethernet, ipv6, udp}};
    const std::size_t field = builder.transport_offset() + 6;
    const Bytes trial = builder.build(word(0));
    Bytes frame = unfinished(builder, builder.build({trial[field], trial[field + 1]}));
    ASSERT_TRUE(complete_checksum(frame, offload_for(builder, 0)));
    EXPECT_EQ(dataplane::load16(frame, field), 0xffff);
}

TEST(Offload, SctpGetsItsCrc32c) {
    // The CRC-32C of 32 zero bytes is 0x8a9136aa, and SCTP sends its lowest byte first.
    Bytes frame = Bytes(34, 0x55) + Bytes(32);
    ASSERT_TRUE(complete_checksum(
        frame, {.flags = Offload::needs_checksum, .checksum_start = 34, .checksum_offset = 8}));
    EXPECT_EQ(frame, Bytes(34, 0x55) + Bytes(8) + (Bytes{0xaa, 0x36, 0x91, 0x8a}) + Bytes(20));
}

TEST(Offload, AFinishedFrameIsLeftAloneEvenIfItsChecksumIsWrong) {
    const FrameBuilder builder{{ethernet, ipv4, tcp}};
    const Bytes wrong = unfinished(builder, builder.build(Bytes(10)));
    Bytes frame = wrong;
    EXPECT_TRUE(complete_checksum(frame, {}));
    EXPECT_EQ(frame, wrong);
}

} // namespace
} // namespace meshtree::test::offload_test
