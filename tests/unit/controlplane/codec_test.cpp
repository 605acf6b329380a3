// The bytes here are version 1 of the wire format, as docs/wire-format.md gives it. They must never change.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "hex.hpp"
#include "mtp/codec.hpp"
#include "mtp/record.hpp"

namespace meshtree::mtp::codec_test {
namespace {

constexpr Mac a{0x0200'0000'000a};
constexpr Mac b{0x0200'0000'000b};

Bytes bytes_of(const Message& message) {
    Bytes bytes;
    append(bytes, message);
    return bytes;
}

auto decode_messages(const Bytes& messages) {
    static Bytes frame;
    frame = encode(a, {1, 2, Stream::tree, 3, 4}, messages);
    return decode(frame);
}

/// Checks both directions against the given bytes.
void expect_message(const Message& message, const std::string& hex) {
    const Bytes bytes = from_hex(hex);
    EXPECT_EQ(bytes_of(message), bytes);
    const auto decoded = decode_messages(bytes);
    ASSERT_TRUE(std::holds_alternative<Segment>(decoded));
    EXPECT_EQ(bytes_of(std::get<Segment>(decoded).messages.at(0)), bytes);
}

Vid two_hops() {
    return Vid{{0x1000, a}, {{{a, 1, 0x1234}, 80}, {{b, 10, 0x5678}, 8}}};
}

TEST(Codec, Hello) {
    const Hello hello{
        {0x8000, b}, 2, 80, 0x1111'1111, 0x2222'2222, 0x3333'3333, std::chrono::microseconds{10'000}, 5};
    const Bytes frame =
        from_hex("034d54500000 02000000000a 88b5 01 01 0023"
                 "8000 02000000000b 02 0050 11111111 22222222 33333333 00002710 0000000000000005"
                 "00000000000000");
    EXPECT_EQ(encode(a, hello), frame);
    EXPECT_EQ(std::get<Hello>(decode(frame)), hello);
}

TEST(Codec, BareAcknowledgement) {
    Bytes frame =
        from_hex("034d54500000 02000000000a 88b5 01 02 0011 00000001 00000002 02 00000003 00000004");
    frame.resize(min_frame_size);
    EXPECT_EQ(encode(a, {1, 2, Stream::hosts, 3, 4}, {}), frame);
    EXPECT_FALSE(std::get<Segment>(decode(frame)).numbered);
}

TEST(Codec, Messages) {
    expect_message(Offer{8, two_hops()},
                   "01 0020 08 1000 02000000000a 02 02000000000a 01 1234 0050 02000000000b 0a 5678 0008");
    expect_message(Offer{1, std::nullopt}, "01 0001 01");
    expect_message(Withdrawal{{b, 10, 0x5678}}, "02 000a 02000000000b 0a 5678 00");
    expect_message(Withdrawal{{b, 10, 0x5678}, true}, "02 000a 02000000000b 0a 5678 01");
    expect_message(Join{7, 6, true}, "03 0009 00000007 00000006 01");
    const Bytes body = write_record("s", std::array{a}, std::array{std::make_shared<const Vid>(two_hops())});
    expect_message(SwitchRecord{b, 5, 0x1111'1111, body},
                   "04 002e 02000000000b 0000000000000005 11111111"
                   "01 73 01 02000000000a 01 1000 02000000000a 02 01 0a 02 01 0050 01 0008");
    expect_message(
        Vum{a, {{HostKey{b, 0x123}, 5, false}, {HostKey{b}, 6, true}}},
        "05 0026 02000000000a 0123 02000000000b 0000000000000005 8000 02000000000b 0000000000000006");
    expect_message(VsatRequest{}, "06 0000");
}

TEST(Codec, PassesOverWhatALaterReleaseAdds) {
    const auto decoded = decode_messages(from_hex("63 0002 abcd  03 000b 00000007 00000006 81 ffff"));
    const auto& messages = std::get<Segment>(decoded).messages;
    ASSERT_EQ(messages.size(), 1U);
    EXPECT_TRUE(std::get<Join>(messages[0]).joined);
}

TEST(Codec, OneBadMessageSpoilsTheFrame) {
    for (const char* bad : {
             "01 0001 10",                                                // No such slot.
             "01 0015 00 1000 02000000000a 01 02000000000a 01 1234 0000", // A hop that costs nothing.
             "01 0015 00 1000 02000000000a 01 02000000000b 01 1234 0050", // Does not start at its root.
             "01 0015 00 1000 02000000000a 02 02000000000a 01 1234 0050", // A hop is missing.
             "03 0008 00000007 00000006",                                 // Too short.
             "03 00ff 00000007 00000006 01",                              // Longer than the frame.
             "04 0014 02000000000b 0000000000000005 11111111 00 01",      // A neighbour is missing.
             "05 0016 02000000000a 0000 ffffffffffff 0000000000000005",   // A group as a host.
             "05 0016 02000000000a 0000 02000000000b ffffffffffffffff",   // A stamp that nothing beats.
         }) {
        EXPECT_EQ(std::get<Defect>(decode_messages(from_hex(std::string{"06 0000"} + bad))),
                  Defect::malformed)
            << bad;
    }
}

TEST(Record, ThePrimaryFitsAtEveryLimit) {
    std::vector<Hop> hops(max_hops);
    for (std::size_t i = 0; i < max_hops; ++i) {
        hops[i] = {{a, 1, 1}, static_cast<LinkCost>(1 + i % 2)};
    }
    const std::vector vids(max_held_vids, std::make_shared<const Vid>(BridgeId{0, a}, hops));
    const Bytes bytes = write_record(std::string(100, 'x'), std::vector(max_ports, b), vids);
    const auto record = read_record(bytes);
    ASSERT_TRUE(record && !record->vids.empty());
    EXPECT_EQ(record->vids[0].cost, vids[0]->rank().cost);
    EXPECT_EQ(record->vids[0].prefix_costs().at(2), 3U);
}

} // namespace
} // namespace meshtree::mtp::codec_test
