// The parts of a Fast path bridge that whole networks cannot press hard enough: the directions of links under
// any keys, and the bounds on repair. tests/scenarios/fastpath has the rest.
#include <deque>
#include <random>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "fastpath/bridge.hpp"
#include "protocols/module.hpp"

namespace meshtree::fastpath::fastpath_test {
namespace {

using namespace std::chrono_literals;

constexpr Mac self{0x0200'0000'0001};
constexpr Mac peer{0x0200'0000'0002};
constexpr PortId hosts{0}, up{1}, also_up{2}, down{3};

HostKey host(std::uint64_t number) {
    return HostKey{Mac{0x0600'0000'0000 + number}};
}

TEST(Orientation, ALinkNeverPointsAgainstTheKeysNorDownAtBothEnds) {
    struct End {
        Key key;
        Orientation orientation;
        std::deque<Key> in_flight;
        std::size_t unacknowledged = 0; // That the other end has heard.
    };
    std::mt19937 random{1};
    std::array<End, 2> ends{End{{.bridge = {0, self}}}, End{{.bridge = {0, peer}}}};
    std::size_t open = 0;
    for (unsigned step = 0; step < 200'000; ++step) {
        const std::size_t side = random() % 2;
        End& near = ends[side];
        End& far = ends[1 - side];
        if (const auto deed = random() % 10; deed == 0) {
            near.key.level = random() % 8;
        } else if (deed <= 2) {
            near.orientation.say(near.key);
            near.in_flight.push_back(near.key);
        } else if (deed <= 6 && !near.in_flight.empty()) {
            far.orientation.hear(near.in_flight.front());
            near.in_flight.pop_front();
            ++near.unacknowledged;
        } else if (deed > 6) {
            near.orientation.acknowledge(std::exchange(near.unacknowledged, 0));
        }
        for (const auto& [a, b] : {std::tie(near, far), std::tie(far, near)}) {
            if (a.orientation.leads_down(a.key) && !a.orientation.leads_up(a.key)) {
                ASSERT_FALSE(b.orientation.leads_down(b.key) && !b.orientation.leads_up(b.key));
                ASSERT_TRUE(!b.orientation.leads_up(b.key) || a.key < b.key);
                open += b.orientation.leads_up(b.key) ? 1 : 0;
            }
        }
    }
    EXPECT_GT(open, 20'000U);
}

struct Repairs : testing::Test, TxQueue {
    Repairs() {
        auto ways = std::make_shared<View>();
        ways->up_ports = {up, also_up};
        ways->down_ports = {down};
        view = {
            .host_ports = {hosts}, .mesh_ports = {up, also_up, down}, .tree_ports = {up}, .extension = ways};
    }

    void enqueue(PortSet ports, const Message& message) override { posted.emplace_back(ports, message); }

    void arrive(PortId port, HostKey destination) {
        Bytes frame;
        Writer out{frame};
        out.mac(destination.mac());
        out.mac(host(0).mac());
        frame.resize(min_frame_size);
        repair.hold(port, frame);
    }

    /// Returns when each new message was posted.
    std::vector<Duration> run() {
        std::vector<Duration> times;
        const Instant start = now;
        for (Instant due = now; due != never;) {
            const std::size_t before = posted.size();
            due = repair.advance(now = due, effects);
            times.insert(times.end(), posted.size() - before, now - start);
        }
        return times;
    }

    Instant now{1s};
    ForwardingView view;
    Repair repair{{.mac = self}, view, *this};
    std::vector<std::pair<PortSet, Message>> posted;
    Effects effects;
};

TEST_F(Repairs, TheSourcesBridgeAsksThreeTimesAndThenFloods) {
    arrive(hosts, host(1));
    EXPECT_THAT(run(), testing::ElementsAre(0ms, 2ms, 6ms));
    EXPECT_EQ(now, Instant{1s} + 14ms);
    EXPECT_EQ(effects.hosts, (std::vector<HostChange>{{host(1), unanswered}}));
    ASSERT_EQ(effects.frames.size(), 1U);
    EXPECT_EQ(effects.frames[0].port, up);
    EXPECT_EQ(effects.frames[0].bytes[Mac::size] & 1, 1);
}

TEST_F(Repairs, ABridgeInMidPathAsksOnceByThePermittedTurnsAndThenRejects) {
    arrive(up, host(1));
    EXPECT_THAT(run(), testing::ElementsAre(0ms, 2ms));
    EXPECT_EQ(posted.at(0).first, PortSet{down});
    EXPECT_TRUE((posted.at(1) == std::pair{PortSet{up}, Message{PathReject{host(1), host(0).mac()}}}));
    EXPECT_TRUE(effects.hosts.empty());
}

TEST_F(Repairs, TheQueueIsBoundedForOneHostAndForAll) {
    for (std::size_t i = 0; i < 300; ++i) {
        arrive(hosts, host(1));
    }
    repair.advance(now, effects);
    EXPECT_EQ(repair.counters().frames_dropped, 300 - Repair::most_frames_a_host);
    for (std::size_t i = 0; i < 2000; ++i) {
        arrive(hosts, host(2 + i % 10));
    }
    repair.receive(now, down, PathReply{std::get<PathRequest>(posted.at(0).second).id, host(1)});
    run();
    EXPECT_EQ(effects.frames.size(), Repair::most_frames);
    EXPECT_EQ(repair.counters().frames_dropped, 2300 - Repair::most_frames);
    EXPECT_EQ(effects.hosts.front(), (HostChange{host(1), path_by(down)}));
    EXPECT_TRUE(repair.settled());
}

TEST_F(Repairs, RequestsAreLimitedInRateAndTheirFramesStillLeave) {
    std::size_t frames = 0;
    for (const Instant end = now + 100ms; now < end; now += 10us) {
        arrive(hosts, host(++frames));
        repair.advance(now, effects);
    }
    EXPECT_NEAR(static_cast<double>(posted.size()), Repair::request_burst + 100ms / Repair::request_gap, 2);
    run();
    EXPECT_EQ(effects.frames.size(), frames);
}

TEST_F(Repairs, ANeighboursRequestsArePassedOnOnceAndOnlySoManyRemembered) {
    for (std::uint32_t serial = 0; serial < 20'000; ++serial) {
        repair.receive(now, down, PathRequest{{peer, serial}, host(1)});
        repair.receive(now, up, PathRequest{{peer, serial}, host(1)});
    }
    EXPECT_EQ(posted.size(), 16'384U);
    repair.receive(now + 1s, up, PathRequest{{peer, 0}, host(1)});
    EXPECT_EQ(posted.back().first, PortSet{down});
}

/// A bridge, and a neighbour that says what the test tells it to and acknowledges nothing.
struct Pestered : testing::Test {
    Pestered() {
        bridge.on_link(now, hosts, {.up = true});
        advance();
        const Hello heard = std::get<Hello>(decode(effects.frames.back().bytes));
        session = heard.session;
        bridge.on_frame(now, hosts, edge::encode(peer, edge::Probe{.from = {{0, peer}}, .proof = true}));
        bridge.on_frame(
            now, hosts,
            fastpath::encode(
                peer, Hello{.bridge = {0, peer}, .port = 1, .session = 1, .heard = session, .interval = 1s}));
        say(TreePosition{.root = {0, peer}, .lock_time = 300ms, .epoch = 100});
    }

    void advance() {
        effects.clear();
        bridge.advance(now, effects);
        std::erase_if(effects.frames,
                      [](const OutgoingFrame& frame) { return edge::is_edge_frame(frame.bytes); });
    }

    void say(const Message& message) {
        Bytes bytes;
        append(bytes, message);
        const Stream stream = stream_of(message);
        bridge.on_frame(
            now, hosts,
            encode(peer, {1, session, stream, sequences.at(static_cast<std::size_t>(stream))++}, bytes));
        advance();
    }

    Instant now{1s};
    Bridge bridge{{.mac = self, .ports = {{.mac = self}}}};
    Effects effects;
    link::SessionId session = 0;
    std::array<std::uint32_t, 4> sequences{};
};

TEST_F(Pestered, TheLockTimeIsTheRoots) {
    EXPECT_EQ(view_of(bridge.view()).up_ports, PortSet{hosts});
    EXPECT_EQ(view_of(bridge.view()).lock_time, 300ms);
}

TEST_F(Pestered, BridgesAreBounded) {
    for (std::uint64_t number = 0; number < max_bridges + 10; ++number) {
        say(Presence{host(number).mac(), 100});
    }
    EXPECT_EQ(bridge.describe()["bridge"]["switches"], max_bridges + 1);
}

TEST_F(Pestered, AnswersThatPileUpEndTheSession) {
    for (unsigned i = 0; i < 100'000 && !bridge.view().mesh_ports.empty(); ++i) {
        say(TreeRequest{peer, 100, 1s});
    }
    EXPECT_EQ(bridge.describe()["counters"]["neighbours_lost"], 1);
}

TEST_F(Pestered, ATreeWithoutBeaconsExpires) {
    now += 5ms;
    advance();
    say(TreeRequest{peer, 101, 100ms});
    for (unsigned i = 0; i < 5; ++i) {
        now += 300ms;
        say(Beacon{peer});
    }
    EXPECT_NE(view_of(bridge.view()).tree_of(peer), nullptr);
    now += 350ms;
    advance();
    EXPECT_EQ(view_of(bridge.view()).tree_of(peer), nullptr);
    EXPECT_FALSE(view_of(bridge.view()).races); // It has begun an epoch, in which the root will ask again.
}

TEST_F(Pestered, APresenceFromTheFarFutureDoesNotKeepABridgeInTheMesh) {
    const auto pass = [&](Duration time) {
        for (const Instant end = now + time; now < end; now += 5ms) {
            advance();
        }
    };
    pass(200ms);
    say(Presence{host(1).mac(), Epoch{1} << 62});
    pass(200ms);
    EXPECT_EQ(bridge.describe()["bridge"]["switches"], 2);
    say(TreePosition{.root = {0, peer}, .lock_time = 400ms, .epoch = 101});
    pass(200ms);
    EXPECT_EQ(bridge.describe()["bridge"]["switches"], 1);
}

bool caught_up(Epoch /*epoch*/) {
    return true;
}

TEST(Epochs, LocksLastUntilTheWorkersHaveCaughtUp) {
    Epochs epochs;
    epochs.hear(Instant{}, 1);
    Instant now{};
    for (; now < Instant{1s}; now = epochs.deadline()) {
        ASSERT_FALSE(epochs.run(now, [](Epoch) { return false; }).flush);
        ASSERT_GT(epochs.deadline(), now);
    }
    EXPECT_FALSE(epochs.calm());
    EXPECT_TRUE(epochs.run(now, caught_up).flush);
    EXPECT_TRUE(epochs.run(now, caught_up).calm);
}

TEST(Epochs, AChangeSpreadsWhateverEpochANeighbourHasNamed) {
    constexpr Epoch last = std::numeric_limits<Epoch>::max();
    for (const Epoch named : {Epoch{7}, last / 2, last / 2 + 1, last - 1, last}) {
        std::array<Epochs, 2> bridges;
        Instant now{1s};
        for (Epochs& bridge : bridges) {
            for (const Epoch step : {named / 3, named / 3 * 2, named}) {
                bridge.hear(now, step);
            }
            ASSERT_EQ(bridge.epoch(), named);
        }
        for (unsigned change = 0; change < 3; ++change) {
            for (Epochs& bridge : bridges) {
                bridge.run(now += 1s, caught_up);
                ASSERT_TRUE(bridge.run(now, caught_up).calm) << named;
            }
            bridges[0].note_change();
            bridges[0].run(now, caught_up);
            bridges[1].hear(now, bridges[0].epoch());
            EXPECT_FALSE(bridges[1].calm()) << named;
        }
    }
}

TEST(Epochs, OfAnyTwoExactlyOneIsTheLater) {
    constexpr Epoch half = Epoch{1} << 63;
    for (const Epoch epoch : {Epoch{0}, Epoch{5}, half - 1, half, ~Epoch{0}}) {
        EXPECT_FALSE(is_later(epoch, epoch));
        EXPECT_TRUE(is_later(epoch + half - 1, epoch));
        for (const Epoch gap : {Epoch{1}, half - 1, half, half + 1}) {
            EXPECT_NE(is_later(epoch + gap, epoch), is_later(epoch, epoch + gap));
        }
    }
}

TEST(FastpathBridge, RefusesTimesOutOfRange) {
    EXPECT_THROW(protocols::make_protocol(
                     "fastpath", {.mac = self, .options = ProtocolOptions::of(Config{.lock_time = 1ms})}),
                 std::invalid_argument);
    EXPECT_THROW(
        protocols::make_protocol(
            "fastpath", {.mac = self, .options = ProtocolOptions::of(Config{.beacon_interval = 0s})}),
        std::invalid_argument);
}

} // namespace
} // namespace meshtree::fastpath::fastpath_test
