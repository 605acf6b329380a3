// The filter's part in the registrars' messages, which come from switches that are not neighbours.
#include <gtest/gtest.h>

#include "amstp/arp/message.hpp"
#include "link/auth/filter.hpp"

namespace meshtree::auth::relayed_test {
namespace {

using namespace std::chrono_literals;

const Key key{"the-old-key-of-the-mesh"};
const Key other_key{"the-new-key-of-the-mesh"};

struct ABridge {
    ABridge(std::uint64_t address, KeyRing keys, const std::string& run = "")
        : mac{address}, filter{{mac, mac}, {.keys = std::move(keys)}, is_relayed, to_string(mac) + run} {}

    Mac mac;
    AuthFilter filter;
};

class Relayed : public testing::Test {
protected:
    static Bytes registration(const ABridge& from, const ABridge& to) {
        return amstp::encode(to.mac, {.address = amstp::Address::v4(1), .host = Mac{2}, .sender = from.mac});
    }

    /// Whether `to` takes the frame. Whatever the filters have to say to each other follows it.
    bool passes(ABridge& from, ABridge& to, const Bytes& frame) {
        OutgoingFrame sent{PortId{}, frame};
        from.filter.sign(sent);
        recording.push_back(sent.bytes);
        Effects effects;
        // The way may change at any time.
        const ByteView taken = to.filter.admit_data(now, port_at(recording.size() % 2), sent.bytes, effects);
        for (const OutgoingFrame& reply : effects.frames) {
            EXPECT_EQ(Reader{reply.bytes}.mac(), from.mac);
            EXPECT_FALSE(passes(to, from, reply.bytes));
        }
        return !taken.empty() && amstp::decode_message(taken) == amstp::decode_message(frame);
    }

    bool passes(ABridge& from, ABridge& to) {
        now += 10ms;
        return passes(from, to, registration(from, to));
    }

    bool takes(ABridge& to, const Bytes& frame) {
        Effects effects;
        return !to.filter.admit_data(now += 10ms, PortId{}, frame, effects).empty();
    }

    ABridge edge{2, {key}};
    ABridge registrar{4, {key}};
    Instant now{};
    std::vector<Bytes> recording;
};

TEST_F(Relayed, OneMessageBuysTrustBothWaysForEachOfManyABridges) {
    std::vector<ABridge> edges;
    for (std::uint64_t address = 6; address < 200; address += 2) {
        EXPECT_FALSE(passes(edges.emplace_back(address, KeyRing{key}), registrar));
    }
    for (ABridge& each : edges) {
        EXPECT_TRUE(passes(each, registrar));
        EXPECT_TRUE(passes(registrar, each));
    }
}

TEST_F(Relayed, AMessageWithoutTheKeyOrWithAnyBitChangedGetsNowhere) {
    passes(edge, registrar);
    EXPECT_FALSE(takes(registrar, registration(edge, registrar)));
    ABridge stranger{6, {other_key}};
    EXPECT_FALSE(passes(stranger, registrar));
    EXPECT_FALSE(passes(stranger, registrar));

    OutgoingFrame sent{PortId{}, registration(edge, registrar)};
    edge.filter.sign(sent);
    for (std::size_t bit = 0; bit < 8 * sent.bytes.size(); ++bit) {
        Bytes changed = sent.bytes;
        changed[bit / 8] ^= static_cast<std::uint8_t>(1 << bit % 8);
        ASSERT_FALSE(takes(registrar, changed) && amstp::decode_message(changed)) << bit;
    }
    EXPECT_TRUE(takes(registrar, sent.bytes));
}

TEST_F(Relayed, ARecordingIsRefusedAlsoAfterARestart) {
    passes(edge, registrar);
    EXPECT_TRUE(passes(edge, registrar));
    ABridge restarted{4, {key}, "again"};
    for (const Bytes& frame : recording) {
        EXPECT_FALSE(takes(registrar, frame));
        EXPECT_FALSE(takes(restarted, frame));
    }
    EXPECT_FALSE(passes(edge, restarted));
    EXPECT_TRUE(passes(edge, restarted));
}

TEST_F(Relayed, KeysComeChangeAndGoWithoutTheLossOfAMessage) {
    const std::optional<Key> none;
    edge = {2, {}};
    registrar = {4, {}};
    for (const KeyRing& keys : std::vector<KeyRing>{{none, key},
                                                    {key, none},
                                                    {key},
                                                    {key, other_key},
                                                    {other_key, key},
                                                    {other_key, none},
                                                    {none, other_key},
                                                    {}}) {
        for (ABridge* each : {&edge, &registrar}) {
            each->filter.reconfigure({.keys = keys});
            EXPECT_TRUE(passes(edge, registrar));
            EXPECT_TRUE(passes(registrar, edge));
        }
    }
}

TEST_F(Relayed, AHostsFrameIsNeitherSealedNorChecked) {
    OutgoingFrame sent{PortId{}, amstp::encapsulate(registrar.mac, edge.mac, Bytes(60, 2))};
    edge.filter.sign(sent);
    EXPECT_EQ(sent.bytes.size(), 74);
    EXPECT_TRUE(takes(registrar, sent.bytes));
}

} // namespace
} // namespace meshtree::auth::relayed_test
