// The bytes of version 1, which docs/amstp-wire-format.md shows too, and hosts' frames.
#include <map>
#include <random>

#include <gtest/gtest.h>

#include "amstp/arp/host_frames.hpp"
#include "amstp/arp/message.hpp"
#include "amstp/codec.hpp"
#include "meshtree/amstp/view.hpp"

namespace meshtree::amstp::codec_test {
namespace {

using namespace std::chrono_literals;

Bytes from_hex(std::string text) {
    std::erase(text, ' ');
    Bytes bytes;
    for (std::size_t at = 0; at < text.size(); at += 2) {
        bytes.push_back(static_cast<std::uint8_t>(std::stoi(text.substr(at, 2), nullptr, 16)));
    }
    return bytes;
}

constexpr BridgeId one{0x1000, Mac{0x0200'0000'0001}};
constexpr BridgeId two{0x7000, Mac{0x0200'0000'0002}};
constexpr Record base{
    .distance{one, 2000}, .flags = 0x3c, .port_priority = 0x80, .remaining_hops = 254, .base = true};
constexpr Record own{
    .distance{two}, .flags = 0x0e, .port_priority = 0x80, .remaining_hops = 255, .registrar = true};
constexpr Record withdrawn{.distance{one}, .port_priority = 0x80, .query = true};
constexpr Sender sender{two.mac, two, port_at(2), {{}, 20s, 2s, 15s}, base};
constexpr SegmentHeader header{.session = 7, .heard = 9, .sequence = 1, .acknowledged = 2};

const std::string rst_part =
    "424203 0000 02 02 3c 1000020000000001 000007d0 7000020000000002 8003 0000 1400 0200 0f00 00";
const Bytes hello_frame =
    from_hex("0180c2000000 020000000002 0039" + rst_part + "414d5354 01 00 00000007 00000009 00002710");
const Bytes segment_frame = from_hex("0180c2000000 020000000002 0064" + rst_part +
                                     "414d5354 01 01 00000007 00000009 00000001 00000002 88 fe 0023"
                                     "0e 14 7000020000000002 00000000 80 ff 02 7332"
                                     "00 01 1000020000000001 00000000 80 00");
const Bytes message_frame =
    from_hex("020000000001 020000000002 88b6 034d54500003 020000000002 88b5 01 03 0001 0005"
             "00000000000000000000ffff0a000002 060000000002 020000000003 0000002a 00000000"
             "00000000");

Bytes records_of(std::initializer_list<Record> records) {
    Bytes bytes;
    for (const Record& record : records) {
        append(bytes, record, record == own ? "s2" : "");
    }
    return bytes;
}

TEST(Codec, KeepsTheBytesOfVersionOne) {
    const Hello hello{.bridge = two, .port = 3, .session = 7, .heard = 9, .interval = 10ms};
    EXPECT_EQ(encode(sender, hello), hello_frame);
    EXPECT_EQ(std::get<Hello>(decode(hello_frame)), hello);

    EXPECT_EQ(encode(sender, header, records_of({base, own, withdrawn}), false), segment_frame);
    EXPECT_EQ(std::get<Segment>(decode(segment_frame)).records, (std::vector{base, own, withdrawn}));

    const Message answer{.kind = Message::Kind::answer,
                         .address = Address::v4(0x0a00'0002, 5),
                         .host = Mac{0x0600'0000'0002},
                         .bridge = Mac{0x0200'0000'0003},
                         .request = 42,
                         .router = true,
                         .sender = two.mac};
    EXPECT_EQ(encode(one.mac, answer), message_frame);
    EXPECT_EQ(decode_message(message_frame), answer);
}

TEST(Codec, ReadsAsRstpWithInstanceZeroFirst) {
    for (const Bytes& frame :
         {hello_frame, segment_frame, encode(sender, header, records_of({own}), false)}) {
        const stp::Message message = std::get<stp::Bpdu>(stp::decode(frame)).message;
        EXPECT_EQ(message.priority.root, one);
        EXPECT_EQ(message.priority.root_path_cost, 2000U);
        EXPECT_EQ(message.role, stp::Role::designated);
    }
}

TEST(Codec, NrstpPutsAnyInstanceInTheRstPart) {
    for (const Record& record : {own, withdrawn}) {
        const Bytes frame = encode(sender, header, records_of({record}), true);
        EXPECT_EQ(std::get<stp::Bpdu>(stp::decode(frame)).message.priority.root, record.distance.root);
        EXPECT_EQ(std::get<Segment>(decode(frame)).records, std::vector{record});
    }
    EXPECT_TRUE(std::get<Segment>(decode(encode(sender, header, {}, true))).records.empty());
}

TEST(Codec, LeavesStandardBpdusToTheEdge) {
    EXPECT_FALSE(std::get<Standard>(decode(stp::encode(one.mac, {}))).stp);
    EXPECT_TRUE(std::get<Standard>(decode(stp::encode(one.mac, {stp::Bpdu::Type::tcn, 0}))).stp);
    Bytes mstp = segment_frame;
    mstp[19] = 3;
    EXPECT_TRUE(std::holds_alternative<Standard>(decode(mstp)));
}

TEST(Codec, RefusesWhatIsWrongAndPassesOverWhatFollows) {
    const auto with = [](Bytes frame, std::size_t at, std::uint8_t value) {
        frame.at(at) = value;
        return decode(frame);
    };
    EXPECT_EQ(std::get<Defect>(with(hello_frame, 57, 2)), Defect::unknown_version);
    EXPECT_EQ(std::get<Defect>(with(hello_frame, 58, 2)), Defect::malformed); // The kind.
    EXPECT_EQ(std::get<Defect>(with(hello_frame, 43, 0)), Defect::malformed); // Port 0.
    EXPECT_EQ(std::get<Defect>(with(hello_frame, 69, 0)), Defect::malformed); // An interval of 16 us.
    EXPECT_EQ(std::get<Defect>(with(segment_frame, 78, 0x24)),
              Defect::malformed); // More records than there are.
    EXPECT_EQ(std::get<Defect>(with(segment_frame, 80, 0x18)),
              Defect::malformed);                                               // Instance 0 as an AM-record.
    EXPECT_EQ(std::get<Defect>(with(segment_frame, 83, 3)), Defect::malformed); // A group as a root.
    EXPECT_EQ(std::get<Segment>(with(segment_frame, 78, 19)).records.size(), 2U);
    EXPECT_EQ(std::get<Segment>(with(segment_frame, 96, 0x1b)).names.at(0).second, "?2");
    for (std::size_t size = 0; size < message_frame.size() - 4; ++size) {
        EXPECT_FALSE(decode_message(ByteView{message_frame}.first(size))) << size;
    }
}

TEST(Registrars, ShareAddressesEvenlyAndByAFixedRule) {
    std::vector<Mac> registrars{Mac{0x0200'0000'0001}, Mac{0x0200'0000'0002}, Mac{0x0200'0000'0003}};
    std::map<Mac, int> shares;
    for (std::uint32_t host = 0; host < 3000; ++host) {
        const Address address = Address::v4(0x0a00'0000 + host);
        const Mac registrar = registrar_for(address, registrars);
        ++shares[registrar];
        if (registrar != registrars[2]) {
            EXPECT_EQ(registrar_for(address, registrars, registrars[2]), registrar);
        }
    }
    for (const Mac registrar : registrars) {
        EXPECT_NEAR(shares[registrar], 1000, 100);
    }
    EXPECT_EQ(Address::v4(0x0a00'0002, 5).hash(), 0x17d98a3710352320U);
}

const Station asker{Mac{0x0600'0000'0001}, Address::v4(0x0a00'0001)};
const Station asker6{asker.mac, {0xfd00ULL << 48, 1}};
const Station owner6{Mac{0x0600'0000'0002}, {0xfd00ULL << 48, 2}};

TEST(HostFrames, ArpSaysWhoHasAndWhoWants) {
    const Address wanted = Address::v4(0x0a00'0002);
    Bytes request = from_hex("ffffffffffff 060000000001 0806 0001 0800 06 04 0001 060000000001 0a000001"
                             "000000000000 0a000002");
    EXPECT_TRUE(is_resolution(request));
    EXPECT_EQ(read_resolution(request).claimed, asker.address);
    EXPECT_EQ(read_resolution(request).wanted, wanted);
    request.resize(min_frame_size);
    EXPECT_EQ(write_request(asker, wanted), request);

    EXPECT_FALSE(read_resolution(write_request(asker, wanted, owner6.mac)).wanted);
    EXPECT_FALSE(read_resolution(write_request(asker, asker.address)).wanted);
    const Resolution test = read_resolution(write_request({asker.mac, Address::v4(0)}, wanted));
    EXPECT_EQ(test.tentative, wanted);
    EXPECT_FALSE(test.claimed || test.wanted);
    request[27] = 9; // It speaks for another host.
    EXPECT_FALSE(read_resolution(request).claimed || read_resolution(request).wanted);
}

TEST(HostFrames, NeighbourDiscoverySaysTheSame) {
    Bytes request = from_hex("3333ff000002 060000000001 86dd 60000000 0020 3a ff"
                             "fd000000000000000000000000000001 ff0200000000000000000001ff000002"
                             "87 00 7997 00000000 fd000000000000000000000000000002 01 01 060000000001");
    EXPECT_TRUE(is_resolution(request));
    EXPECT_EQ(write_request(asker6, owner6.address), request);
    EXPECT_EQ(read_resolution(request).claimed, asker6.address);
    EXPECT_EQ(read_resolution(request).wanted, owner6.address);
    EXPECT_FALSE(read_resolution(request).router);
    request[57] ^= 1; // The checksum.
    EXPECT_FALSE(read_resolution(request).wanted);

    Bytes reply = write_reply(owner6, {.router = true}, asker6);
    EXPECT_EQ(reply[58], 0xc0);                   // A router's, solicited, and not overriding,
    EXPECT_FALSE(read_resolution(reply).claimed); // like that for an anycast address.
    EXPECT_EQ(to_string(*read_resolution(write_probe(two.mac, owner6)).claimed), "fe80::ff:fe00:2");
}

TEST(Decoders, SurviveMutations) {
    std::mt19937 random{1};
    std::size_t refused = 0;
    for (const Bytes& sound : {hello_frame, segment_frame, message_frame,
                               write_request(asker6, owner6.address), write_request(asker, asker.address)}) {
        for (int round = 0; round < 5000; ++round) {
            Bytes frame = sound;
            frame[random() % frame.size()] = static_cast<std::uint8_t>(random());
            frame.resize(round % 4 == 0 ? random() % frame.size() : frame.size());
            const auto bpdu = decode(frame);
            const bool read = std::holds_alternative<Hello>(bpdu) || std::holds_alternative<Segment>(bpdu) ||
                              decode_message(frame) ||
                              (is_resolution(frame) && read_resolution(frame).claimed);
            refused += read ? 0 : 1;
        }
    }
    EXPECT_GT(refused, 5000U);
    EXPECT_LT(refused, 20000U);
}

} // namespace
} // namespace meshtree::amstp::codec_test
