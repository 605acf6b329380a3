// The bytes here are version 1 of Fast path's wire format, as docs/fastpath-wire-format.md gives it. They
// must never change.
#include <gtest/gtest.h>

#include "fastpath/codec.hpp"
#include "hex.hpp"

namespace meshtree::fastpath::fastpath_codec_test {
namespace {

using namespace std::chrono_literals;

constexpr Mac a{0x0200'0000'000a};
constexpr Mac b{0x0200'0000'000b};
constexpr HostKey host{Mac{0x0600'0000'0001}, 0x123};

const std::vector<std::pair<Message, std::string>> vectors{
    {TreePosition{{0x1000, a}, 4000, 2, stp::PortIdentifier{0x8003}, stp::Role::root, true, 500ms, 7},
     "01 1d 1000 02000000000a 00000fa0 02 8003 01 01 000001f4 0000000000000007"},
    {Presence{b, 7}, "02 0e 02000000000b 0000000000000007"},
    {HostNotice{host}, "03 08 0123 060000000001"},
    {TreeRequest{b, 7, 1s}, "04 12 02000000000b 0000000000000007 000003e8"},
    {TreeConfirm{b, 7, true}, "05 0f 02000000000b 0000000000000007 01"},
    {Beacon{b}, "06 06 02000000000b"},
    {PathRequest{{b, 9}, host}, "07 12 02000000000b 00000009 0123 060000000001"},
    {PathReply{{b, 9}, host}, "08 12 02000000000b 00000009 0123 060000000001"},
    {PathReject{host, a}, "09 0e 0123 060000000001 02000000000a"},
};

Bytes frame_of(Stream stream, const std::string& messages) {
    return encode(a, {1, 2, stream, 3, 4}, from_hex(messages));
}

std::optional<Defect> defect_of(const Bytes& frame) {
    const auto decoded = decode(frame);
    return std::holds_alternative<Defect>(decoded) ? std::optional{std::get<Defect>(decoded)} : std::nullopt;
}

Bytes padded(const std::string& hex) {
    Bytes bytes = from_hex(hex);
    bytes.resize(min_frame_size);
    return bytes;
}

TEST(FastpathCodec, Hello) {
    const Hello hello{
        .bridge = {0x8000, b}, .port = 2, .session = 0x2222'2222, .heard = 0x3333'3333, .interval = 10ms};
    const Bytes frame =
        padded("034d54500004 02000000000a 88b5 01 01 0015 8000 02000000000b 02 22222222 33333333 00002710");
    EXPECT_EQ(fastpath::encode(a, hello), frame);
    EXPECT_EQ(std::get<Hello>(decode(frame)), hello);
    EXPECT_TRUE(is_keep_alive(frame));
}

TEST(FastpathCodec, Segment) {
    const Bytes frame = padded("034d54500004 02000000000a 88b5 01 02 0019 00000001 00000002 02 00000003 "
                               "00000004 06 06 02000000000b");
    EXPECT_EQ(frame_of(Stream::beacons, "06 06 02000000000b"), frame);
    EXPECT_EQ(std::get<Segment>(decode(frame)).header, (SegmentHeader{1, 2, Stream::beacons, 3, 4}));
}

TEST(FastpathCodec, EveryMessage) {
    for (const auto& [message, hex] : vectors) {
        Bytes bytes;
        append(bytes, message);
        EXPECT_EQ(bytes, from_hex(hex));
        EXPECT_LE(bytes.size(), longest_message);
        const Bytes frame = frame_of(stream_of(message), hex);
        EXPECT_TRUE(std::get<Segment>(decode(frame)).messages == std::vector{message}) << hex;
        EXPECT_EQ(is_keep_alive(frame), std::holds_alternative<Beacon>(message));
    }
}

TEST(FastpathCodec, PassesOverWhatALaterReleaseMayAdd) {
    Bytes frame = frame_of(Stream::beacons, "7f 02 abcd  06 07 02000000000b ff");
    frame.resize(frame.size() + 40, 0xee);
    EXPECT_TRUE(std::get<Segment>(decode(frame)).messages == std::vector<Message>{Beacon{b}});
}

TEST(FastpathCodec, NamesEachDefect) {
    const auto with = [](std::size_t at, std::uint8_t byte) {
        Bytes frame = frame_of(Stream::positions, vectors.front().second);
        frame.at(at) = byte;
        return defect_of(frame);
    };
    EXPECT_EQ(with(5, 0), Defect::unknown_type); // MTP's address.
    EXPECT_EQ(with(14, 2), Defect::unknown_version);
    EXPECT_EQ(with(15, 3), Defect::unknown_type);
    EXPECT_EQ(with(16, 1), Defect::truncated);
    EXPECT_EQ(with(26, 1), Defect::malformed);   // In another stream.
    EXPECT_EQ(with(39, 3), Defect::malformed);   // A group as the root.
    EXPECT_EQ(with(49, 251), Defect::malformed); // The level.
    EXPECT_EQ(with(52, 0), Defect::malformed);   // The role.
    EXPECT_EQ(with(54, 1), Defect::malformed);   // The lock time.
    EXPECT_EQ(defect_of(Bytes(max_protocol_frame_size + 1)), Defect::oversized);
    for (const auto& [message, hex] : vectors) {
        const Bytes frame = frame_of(stream_of(message), hex);
        for (std::ptrdiff_t size = 0; size < 35 + std::ssize(from_hex(hex)); ++size) {
            EXPECT_EQ(defect_of({frame.begin(), frame.begin() + size}), Defect::truncated);
        }
    }
}

} // namespace
} // namespace meshtree::fastpath::fastpath_codec_test
