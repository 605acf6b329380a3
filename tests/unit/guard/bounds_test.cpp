// What a neighbour can and cannot make a switch do. The bounds are judged from outside, by the heap: a flood
// of things that are all new must make it grow, and then as much again must not.
#include <functional>

#include <gtest/gtest.h>
#include <malloc.h>
#include <nlohmann/json.hpp>

#include "amstp/arp/host_frames.hpp"
#include "amstp/arp/message.hpp"
#include "edge/messages.hpp"
#include "link/auth/filter.hpp"
#include "mtp/record.hpp"
#include "neighbours.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" __attribute__((weak)) std::size_t __sanitizer_get_current_allocated_bytes();

namespace meshtree::test::bounds_test {
namespace {

using namespace std::chrono_literals;

constexpr PortId left{0};
constexpr PortId right{1};
constexpr PortId hosts{3};
constexpr std::ptrdiff_t slack = 16'384;

std::ptrdiff_t heap() {
    return static_cast<std::ptrdiff_t>(__sanitizer_get_current_allocated_bytes != nullptr
                                           ? __sanitizer_get_current_allocated_bytes()
                                           : mallinfo2().uordblks + mallinfo2().hblkhd);
}

Mac station(std::uint64_t number) {
    return Mac{0x0600'0000'0000 + number};
}

/// The `number`th segment of `count` messages, each of which is made from a number of its own.
template <typename Message>
Bytes segment_of(std::uint64_t number, unsigned count, const std::function<Message(std::uint64_t)>& make) {
    std::vector<Message> messages;
    messages.reserve(count);
    for (unsigned place = 0; place < count; ++place) {
        messages.push_back(make(number * count + place));
    }
    return Neighbours::segment(messages);
}

Bytes vum(std::uint64_t number, bool removed, std::uint64_t distinct) {
    mtp::Vum message{Neighbours::id(left).mac};
    for (std::uint64_t n = number * 80; n < (number + 1) * 80; ++n) {
        message.claims.push_back({HostKey{station(n % distinct)}, n + 1, removed});
    }
    return Neighbours::segment(std::vector<mtp::Message>{message});
}

struct Flood {
    std::string protocol;
    std::string what;
    unsigned frames; ///< Enough to reach the limit.
    std::function<void(Neighbours&, std::uint64_t number)> say;
    bool held = true; ///< Some of it is kept, in memory that was not set aside at the start.
};

// NOLINTNEXTLINE(readability-identifier-naming): GoogleTest's name.
void PrintTo(const Flood& flood, std::ostream* out) {
    *out << flood.what;
}

template <typename Message>
auto saying(unsigned count, const std::function<Message(std::uint64_t)>& make) {
    return [=](Neighbours& them, std::uint64_t number) { them.send(left, segment_of(number, count, make)); };
}

void add_mtp(std::vector<Flood>& all) {
    using mtp::Message;
    static const Bytes body = mtp::write_record("other", {}, {});
    all.push_back({"mtp", "Switches", 700, saying<Message>(40, [](std::uint64_t n) {
                       return mtp::SwitchRecord{station(n), 1, 1, body};
                   })});
    all.push_back({"mtp", "FailedLinks", 64, saying<Message>(100, [](std::uint64_t n) {
                       return mtp::Withdrawal{{station(n), 1, 1}};
                   })});
    all.push_back({"mtp", "Hosts", 500,
                   [](Neighbours& them, std::uint64_t n) { them.send(left, vum(n, false, UINT64_MAX)); }});
    // Too few hosts to fill the table, which would push out the oldest.
    all.push_back({"mtp", "Removals", 320,
                   [](Neighbours& them, std::uint64_t n) { them.send(left, vum(n, true, 100)); }});
}

void add_amstp(std::vector<Flood>& all) {
    using Kind = amstp::Message::Kind;
    all.push_back({"amstp", "Instances", 256, saying<amstp::Record>(80, [](std::uint64_t n) {
                       return amstp::Record{.distance{{0, station(n)}, 1},
                                            .flags = stp::flags_of({}),
                                            .remaining_hops = 9,
                                            .query = true};
                   })});
    all.push_back({"amstp", "Registrations", 2000, [](Neighbours& them, std::uint64_t n) {
                       const amstp::Message message{.kind = Kind::registration,
                                                    .address = {1, n},
                                                    .host = station(n),
                                                    .lifetime_ms = UINT32_MAX,
                                                    .sender = Neighbours::id(left).mac};
                       them.subject().on_data_frame(them.now(), left, encode(Neighbours::self, message));
                   }});
    all.push_back({"amstp", "Requests", 5000, [](Neighbours& them, std::uint64_t n) {
                       const auto address = amstp::Address::v4(static_cast<std::uint32_t>(0x0a00'0001 + n));
                       const Bytes request =
                           amstp::write_request({station(n), address}, amstp::Address::v4(1));
                       them.subject().on_data_frame(them.now(), hosts, request);
                   }});
}

void add_fastpath(std::vector<Flood>& all) {
    using namespace fastpath;
    all.push_back({"fastpath", "Members", 160,
                   saying<Message>(80, [](std::uint64_t n) { return Presence{station(n), 1'000'000}; })});
    all.push_back({"fastpath", "Trees", 192, saying<Message>(60, [](std::uint64_t n) {
                       return TreeRequest{station(n), 1'000'000, 1h};
                   })});
    all.push_back({"fastpath", "PathRequests", 384, saying<Message>(60, [](std::uint64_t n) {
                       return PathRequest{{station(n), 1}, HostKey{station(n)}};
                   })});
    all.push_back({"fastpath", "HeldFrames", 2000, [](Neighbours& them, std::uint64_t n) {
                       Bytes frame;
                       Writer{frame}.mac(station(n));
                       frame.resize(1000, 2);
                       them.subject().on_data_frame(them.now(), hosts, frame);
                   }});
}

std::vector<Flood> floods() {
    std::vector<Flood> all;
    add_mtp(all);
    add_amstp(all);
    add_fastpath(all);
    for (const char* protocol : {"mtp", "amstp", "fastpath"}) {
        all.push_back({protocol, "Adverts", 4200, [](Neighbours& them, std::uint64_t n) {
                           them.send(left, edge::encode(station(n), edge::Advert{station(n), 1}));
                       }});
        all.push_back({protocol, "Probes", 2000,
                       [](Neighbours& them, std::uint64_t n) {
                           them.send(hosts, edge::encode(station(n), edge::Probe{{{0, station(n)}}}));
                       },
                       false});
    }
    for (const char* protocol : {"mtp", "rstp", "amstp", "fastpath"}) {
        all.push_back({protocol, "Bridges", 2000,
                       [](Neighbours& them, std::uint64_t n) {
                           const BridgeId id{0, station(UINT32_MAX - n)};
                           const stp::Message claim{.priority{id, 0, id}, .times{{}, 20s, 2s, 15s}};
                           them.send(PortId{2}, stp::encode(id.mac, {.message = claim}));
                       },
                       false});
        all.push_back({protocol, "LocalHosts", 5000,
                       [](Neighbours& them, std::uint64_t n) {
                           them.subject().on_host_seen(them.now(), HostKey{station(n)}, hosts);
                       },
                       false});
    }
    return all;
}

void join(Neighbours& them, PortSet ports) {
    for (const PortId port : ports) {
        them.greet(port);
    }
    them.turn(1ms);
    them.claim_root(left);
    for (int turn = 0; turn < 30; ++turn) {
        them.turn(10ms);
    }
}

class Bounds : public testing::TestWithParam<Flood> {};

INSTANTIATE_TEST_SUITE_P(Floods, Bounds, testing::ValuesIn(floods()),
                         [](const auto& each) { return each.param.protocol + each.param.what; });

TEST_P(Bounds, MemoryStopsGrowing) {
    const Flood& flood = GetParam();
    for (const PortSet attentive : {PortSet{left, right}, PortSet{left}}) {
        Neighbours them{flood.protocol, {hosts}};
        join(them, {left, right});
        std::uint64_t number = 0;
        // It comes too fast for any timer to help.
        const auto pour = [&] {
            std::ptrdiff_t most = 0;
            for (const std::uint64_t end = number + flood.frames; number < end;) {
                flood.say(them, number++);
                if (number % 16 == 0 || number == end) {
                    them.turn(1us, attentive);
                    most = std::max(most, heap());
                }
            }
            return most;
        };
        const std::ptrdiff_t before = heap();
        const std::ptrdiff_t full = std::max(pour(), pour());
        EXPECT_TRUE(!flood.held || full > before + slack) << "the flood did not reach the switch's state";
        EXPECT_LE(pour(), full + slack) << (attentive.contains(right) ? "" : "with a deaf neighbour");
        EXPECT_TRUE(flood.protocol == "rstp" || them.subject().view().mesh_ports.contains(left))
            << "the flood was cut short";
    }
}

TEST(GateBounds, MemoryStopsGrowingWithSendersAndWithABridges) {
    const auth::Key key{"the-old-key-of-the-mesh"};
    auth::AuthFilter filter{{Neighbours::self}, {0, {key}}, [](ByteView) { return true; }, "entropy"};
    std::uint64_t number = 1;
    const auto pour = [&](unsigned count) {
        for (; count > 0; --count, ++number) {
            Effects effects;
            Bytes near = auth::encode(station(1), {});
            Bytes far = auth::encode(station(number), Neighbours::self, {});
            auth::sign(near, key, {number, 1});
            auth::sign(far, key, {number, 1});
            filter.admit(Instant{1s}, left, true, near, effects);
            filter.admit_data(Instant{1s}, left, far, effects);
        }
        return heap();
    };
    const std::ptrdiff_t full = pour(4096);
    EXPECT_LE(pour(1000), full + 1024);
    EXPECT_EQ(filter.counters()["frames_before_challenge"], 2 * 5096);
}

class HostPort : public testing::TestWithParam<const char*> {};

INSTANTIATE_TEST_SUITE_P(All, HostPort, testing::Values("mtp", "rstp", "amstp", "fastpath"),
                         [](const auto& each) { return each.param; });

TEST_P(HostPort, IgnoresTheVeryFramesThatWinAnotherPortTheRoot) {
    const auto root_of = [](Neighbours& them) { return them.subject().describe()["bridge"]["root_mac"]; };
    std::vector<OutgoingFrame> recording;
    Neighbours trusted{GetParam(), {}};
    trusted.recording = &recording;
    join(trusted, {left});
    trusted.send(left, vum(0, false, 10));
    ASSERT_EQ(root_of(trusted), to_string(Neighbours::id(left).mac));

    // It has the same seed, and so would have the same sessions.
    Neighbours guarded{GetParam(), {left}};
    for (const OutgoingFrame& frame : recording) {
        guarded.subject().on_frame(guarded.now(), left, frame.bytes);
        EXPECT_TRUE(guarded.turn(10ms, {}).hosts.empty());
        EXPECT_FALSE(guarded.subject().view().mesh_ports.contains(left));
        EXPECT_EQ(root_of(guarded), to_string(Neighbours::self));
    }
}

} // namespace
} // namespace meshtree::test::bounds_test
