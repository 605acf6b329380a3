#include <gmock/gmock.h>

#include "../common/support.hpp"
#include "link/auth/filter.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::auth::auth_filter_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

constexpr PortId port{0};
const Key old_key{"the-old-key-of-the-mesh"};
const Key new_key{"the-new-key-of-the-mesh"};

Bytes frame_to(Mac destination) {
    Bytes frame;
    Writer{frame}.mac(destination);
    frame.resize(min_frame_size, 7);
    return frame;
}

const Bytes hello = frame_to(protocol_group_mac(0));

AuthFilter make_auth_filter(KeyRing keys, const std::string& run) {
    const auto ours = [](ByteView frame) { return Reader{frame}.mac() == protocol_group_mac(0); };
    return {{Mac{2}, Mac{4}}, {.keys = std::move(keys)}, ours, run};
}

class Guarded : public testing::Test {
protected:
    /// Whether `to` takes a frame of `from`'s. Whatever the filters have to say to each other follows it.
    bool passes(AuthFilter& from, AuthFilter& to, const Bytes& frame = hello) {
        OutgoingFrame sent{port, frame};
        from.sign(sent);
        recording.push_back(sent.bytes);
        Effects effects;
        now += 10ms;
        const ByteView taken = to.admit(now, port, false, sent.bytes, effects);
        now -= 10ms;
        for (const OutgoingFrame& reply : effects.frames) {
            EXPECT_FALSE(passes(to, from, reply.bytes));
        }
        now += 10ms;
        return taken.size() >= frame.size() && std::ranges::equal(taken.first(frame.size()), frame);
    }

    bool takes(AuthFilter& filter, const Bytes& frame, PortId at = port) {
        Effects effects;
        return !filter.admit(now += 10ms, at, false, frame, effects).empty();
    }

    AuthFilter a = make_auth_filter({old_key}, "a");
    AuthFilter b = make_auth_filter({old_key}, "b");
    Instant now{};
    std::vector<Bytes> recording;
};

TEST_F(Guarded, ANeighbourIsBelievedOnceItHasAnsweredAChallenge) {
    EXPECT_FALSE(passes(a, b));
    EXPECT_TRUE(passes(a, b));
    EXPECT_TRUE(passes(b, a));
    a = make_auth_filter({old_key}, "a, restarted");
    EXPECT_FALSE(passes(a, b));
    EXPECT_TRUE(passes(a, b));
}

TEST_F(Guarded, AFrameWithoutTheKeyOrWithAnyBitChangedIsDropped) {
    passes(a, b);
    EXPECT_FALSE(takes(b, hello));
    AuthFilter stranger = make_auth_filter({new_key}, "c");
    EXPECT_FALSE(passes(stranger, b));
    EXPECT_FALSE(passes(stranger, b));

    OutgoingFrame sent{port, hello};
    a.sign(sent);
    for (std::size_t bit = 8 * Mac::size; bit < 8 * sent.bytes.size(); ++bit) {
        Bytes changed = sent.bytes;
        changed[bit / 8] ^= static_cast<std::uint8_t>(1 << bit % 8);
        ASSERT_FALSE(takes(b, changed)) << bit;
    }
    EXPECT_TRUE(takes(b, sent.bytes));
    EXPECT_TRUE(takes(b, frame_to(bridge_group_mac)));
}

TEST_F(Guarded, ARecordingIsDroppedOnAnyPortAndAfterARestart) {
    for (int count = 0; count < 3; ++count) {
        passes(a, b);
    }
    AuthFilter restarted = make_auth_filter({old_key}, "b, restarted");
    for (int round = 0; round < 2; ++round) {
        for (const Bytes& frame : recording) {
            EXPECT_FALSE(takes(b, frame));
            EXPECT_FALSE(takes(b, frame, PortId{1}));
            EXPECT_FALSE(takes(restarted, frame));
        }
    }
    EXPECT_GT(b.counters()["frames_replayed"], 0);
    EXPECT_TRUE(passes(a, b));
}

TEST_F(Guarded, RecordingsOfManyRunsDoNotPushOutANeighbour) {
    passes(a, b);
    for (int run = 0; run < 100; ++run) {
        OutgoingFrame old{port, hello};
        make_auth_filter({old_key}, std::to_string(run)).sign(old);
        EXPECT_FALSE(takes(b, old.bytes));
    }
    EXPECT_TRUE(passes(a, b));
}

TEST_F(Guarded, KeysComeChangeAndGoWithoutTheLossOfAFrame) {
    const std::optional<Key> none;
    a = make_auth_filter({}, "a");
    b = make_auth_filter({}, "b");
    const std::vector<KeyRing> steps{{none, old_key},    {old_key, none},    {old_key},
                                     {old_key, new_key}, {new_key, old_key}, {new_key},
                                     {new_key, none},    {none, new_key},    {}};
    for (const KeyRing& keys : steps) {
        for (AuthFilter* filter : {&a, &b}) {
            filter->reconfigure({.keys = keys});
            EXPECT_TRUE(passes(a, b)) << &keys - steps.data();
            EXPECT_TRUE(passes(b, a)) << &keys - steps.data();
        }
    }
}

TEST_F(Guarded, EachPortHasARateOfItsOwnAndAMeshPortAHigherOne) {
    AuthFilter filter = make_auth_filter({}, "a");
    std::array<unsigned, 2> taken{};
    Effects effects;
    for (; now < Instant{1s}; now += 100us) {
        for (const bool on_mesh : {false, true}) {
            const PortId at{on_mesh};
            taken[index(at)] += filter.admit(now, at, on_mesh, hello, effects).empty() ? 0 : 1;
        }
    }
    EXPECT_NEAR(taken[0], 2500, 1);
    EXPECT_EQ(taken[1], 10'000);
    EXPECT_EQ(filter.counters()["frames_over_rate"], 10'000 - taken[0]);
    EXPECT_EQ(effects.notices.size(), 1);
}

TEST(Trailer, KeepsTheBytesOfVersionOne) {
    Bytes frame = encode(Mac{0x0200'0000'0001}, {.answer = true, .subject = 3, .nonce = 4});
    sign(frame, old_key, {.sender = 3, .counter = 9});
    std::string text;
    for (const std::uint8_t byte : frame) {
        text += fmt::format("{:02x}", byte);
    }
    // The key's identifier and the tag are those that Python's hashlib.blake2b gives.
    EXPECT_EQ(text, "034d5450000502000000000188b5010200000000000000030000000000000004" +
                        std::string(56, '0') +
                        "00000000000000030000000000000009"
                        "91a60ccfd352ee8c8546d1fad0bb5c29521c");
}

TEST(KeyFile, TakesCommentsAndStraySpacesAndNeverShowsASecret) {
    EXPECT_EQ(parse_keys("keys", "# old\r\n\r\n  the-old-key-of-the-mesh \r\nNone"), (KeyRing{old_key, {}}));
    const std::string error = test::error_of([] { parse_keys("keys", "\nhush\n"); });
    EXPECT_THAT(error, HasSubstr("keys:2: a key is one word of at least 16"));
    EXPECT_THAT(error, testing::Not(HasSubstr("hush")));
    EXPECT_THAT(test::error_of([] { parse_keys("keys", "# nothing\n"); }), HasSubstr("keys has 0 keys"));
}

} // namespace
} // namespace meshtree::auth::auth_filter_test
