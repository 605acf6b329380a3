// Real captures are decoded in the system tests, beside tshark.
#include <random>

#include <gtest/gtest.h>

#include "stp/bpdu.hpp"

namespace meshtree::stp::bpdu_test {
namespace {

using namespace std::chrono_literals;

constexpr Mac source{0x0200'0000'0002};
constexpr Message message{
    .priority{{0x1000, Mac{0x0200'0000'0001}}, 200'000'000, {0x8000, source}, PortIdentifier{0x8003}},
    .times{1500ms, 20s, 2s, 15s},
    .role = Role::root,
    .agreement = true,
    .learning = true,
    .topology_change = true};

Bytes with(Bytes frame, std::size_t place, std::uint8_t value) {
    frame[place] = value;
    return frame;
}

TEST(Bpdu, HasTheOctetsOfClauseNine) {
    const Bytes octets{0x01, 0x80, 0xc2, 0,    0,    0, 2,  0, 0,    0,    0,    2,
                       0,    39,   0x42, 0x42, 3,                                   // MAC and LLC
                       0,    0,    2,    2,    0x59,                                // Type and flags
                       0x10, 0,    2,    0,    0,    0, 0,  1, 0x0b, 0xeb, 0xc2, 0, // Root and cost
                       0x80, 0,    2,    0,    0,    0, 0,  2, 0x80, 3,             // Bridge and port
                       1,    0x80, 20,   0,    2,    0, 15, 0, 0,                   // Times
                       0,    0,    0,    0,    0,    0, 0};
    EXPECT_EQ(encode(source, {.message = message}), octets);
    EXPECT_EQ(std::get<Bpdu>(decode(octets)).message, message);
}

TEST(Bpdu, AConfigurationBpduHasOnlyTheTopologyChangeFlags) {
    const Bytes frame = encode(source, {Bpdu::Type::configuration, stp_version, message});
    EXPECT_EQ(frame[13], 38);
    EXPECT_EQ(frame[21], 1);
    const Message expected{
        message.priority, message.times, Role::designated, false, false, false, false, true, true};
    EXPECT_EQ(std::get<Bpdu>(decode(with(frame, 21, 0xff))).message, expected);
    EXPECT_EQ(encode(source, {Bpdu::Type::tcn, stp_version})[13], 7);
}

TEST(Bpdu, MstpIsReadAsRstp) {
    const Bytes mst_part(2 + 64 + 16, 0x55);
    const Bytes frame = encode(source, {.version = 3, .message = message, .extension = mst_part});
    const Bpdu bpdu = std::get<Bpdu>(decode(frame));
    EXPECT_EQ(bpdu.type, Bpdu::Type::rst);
    EXPECT_EQ(bpdu.message, message);
    EXPECT_EQ(bpdu.extension.size(), mst_part.size());
}

TEST(Bpdu, APriorityTagIsSkippedAndAVlanIsNot) {
    Bytes frame = encode(source, {.message = message});
    frame.insert(frame.begin() + 12, {0x81, 0, 0xe0, 0});
    EXPECT_EQ(std::get<Bpdu>(decode(frame)).message, message);
    EXPECT_EQ(std::get<Defect>(decode(with(frame, 15, 5))), Defect::not_a_bpdu);
}

TEST(Bpdu, EachDefectHasItsName) {
    const Bytes frame = encode(source, {.message = message});
    const auto defect = [](const Bytes& bytes) { return std::get<Defect>(decode(bytes)); };
    for (std::size_t size = 0; size < 53; ++size) {
        EXPECT_EQ(defect({frame.data(), frame.data() + size}), Defect::truncated) << size;
    }
    EXPECT_EQ(defect(with(frame, 13, 38)), Defect::truncated); // The padding is no part of it.
    EXPECT_EQ(defect(with(frame, 12, 8)), Defect::not_a_bpdu);
    EXPECT_EQ(defect(with(frame, 14, 0xaa)), Defect::not_a_bpdu);
    EXPECT_EQ(defect(with(frame, 18, 1)), Defect::unknown_type);
    EXPECT_EQ(defect(with(frame, 20, 3)), Defect::unknown_type);
    EXPECT_EQ(defect(with(with(frame, 20, 0), 44, 20)), Defect::too_old);
}

TEST(Bpdu, WhateverDecodesSurvivesARoundTrip) {
    std::mt19937 random{1};
    for (int round = 0; round < 2000; ++round) {
        Bytes frame = encode(source, {.message = message});
        for (std::size_t place = 22; place < 52; ++place) {
            frame[place] = static_cast<std::uint8_t>(random());
        }
        frame[21] = static_cast<std::uint8_t>(random() & 0x7f);
        ASSERT_EQ(encode(source, std::get<Bpdu>(decode(frame))), frame);
    }
}

} // namespace
} // namespace meshtree::stp::bpdu_test
