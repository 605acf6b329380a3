#include <random>

#include <gmock/gmock.h>

#include "edge/edge.hpp"
#include "mtp/codec.hpp"
#include "mtp/config.hpp"
#include "shared_wire.hpp"

namespace meshtree::bridge_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(Bridge, ADefectiveFrameIsCountedAndChangesNothing) {
    SharedWire wire;
    std::vector<Bytes> frames;
    wire.on_wire = [&](Bytes& frame) {
        if (!edge::is_edge_frame(frame)) {
            frames.push_back(frame);
        }
        return true;
    };
    auto& subject = wire.add();
    wire.add().protocol->on_host_seen({}, test_host(1), first_host_port);
    wire.run_for(50ms);
    wire.on_wire = [](Bytes&) { return true; };
    wire.run_for(1s);

    nlohmann::json expected = subject.state();
    const auto feed = [&](ByteView frame, const char* counter) {
        subject.protocol->on_frame(wire.now, wire_port, frame);
        expected["counters"][counter] = expected["counters"][counter].get<int>() + 1;
    };
    for (Bytes frame : frames) {
        const std::size_t size = 18 + (std::size_t{frame[16]} << 8 | frame[17]);
        for (std::size_t cut = 0; cut < size; ++cut) {
            feed(ByteView{frame}.first(cut), "frames_truncated");
        }
        frame.resize(max_protocol_frame_size + 1);
        feed(frame, "frames_oversized");
        frame.pop_back();
        frame[14] = mtp::wire_version + 1;
        feed(frame, "frames_unknown_version");
    }
    Effects effects;
    subject.protocol->advance(wire.now, effects);
    EXPECT_EQ(subject.state(), expected);
    EXPECT_TRUE(!effects.view_changed && effects.hosts.empty() && effects.frames.empty());
}

TEST(Bridge, SurvivesCorruptionAndHealsWhenTheLinkIsReplugged) {
    for (unsigned seed = 0; seed < 60; ++seed) {
        std::mt19937 random{seed};
        SharedWire wire;
        wire.on_wire = [&](Bytes& frame) {
            if (!mtp::is_hello(frame) && random() % 4 == 0) {
                frame[18 + random() % (frame.size() - 18)] ^= static_cast<std::uint8_t>(1 << random() % 8);
            }
            return true;
        };
        wire.add();
        wire.add();
        for (std::size_t host = 0; host < 20; ++host) {
            wire.members[host % 2].protocol->on_host_seen(wire.now, test_host(host), first_host_port);
            wire.run_for(5ms);
        }
        wire.on_wire = [](Bytes&) { return true; };
        for (const bool up : {false, true}) {
            wire.members[0].protocol->on_link(wire.now, wire_port, {.up = up});
        }
        wire.run_for(3s);
        for (const auto& member : wire.members) {
            EXPECT_EQ(member.state()["bridge"]["root_name"], "s0") << seed;
            EXPECT_EQ(member.protocol->view().tree_ports, PortSet{wire_port}) << seed;
        }
    }
}

TEST(Bridge, PriorityComesBeforeTheAddress) {
    SharedWire wire;
    wire.add();
    wire.add({.priority = 4096});
    wire.run_for(1s);
    for (const auto& member : wire.members) {
        EXPECT_EQ(member.state()["bridge"]["root_name"], "s1");
        EXPECT_EQ(member.state()["bridge"]["standby_name"], "s0");
    }
}

TEST(Bridge, ALinkThatAThirdSwitchJoinsIsASegmentUntilItIsReplugged) {
    SharedWire wire;
    wire.add();
    wire.add();
    wire.run_for(1s);
    wire.add();
    wire.run_for(1s);
    for (const auto& member : wire.members) {
        EXPECT_EQ(member.state()["ports"][0]["role"], "host");
        EXPECT_THAT(member.log, HasSubstr("are joined by a hub"));
    }
    wire.members.pop_back();
    for (const bool up : {false, true}) {
        for (const auto& member : wire.members) {
            member.protocol->on_link(wire.now, wire_port, {.up = up});
        }
    }
    wire.run_for(1s);
    EXPECT_EQ(wire.members[0].state()["ports"][0]["role"], "mt");
}

TEST(Bridge, ALinkOpensOnlyWithTheProofOfACable) {
    SharedWire wire;
    wire.on_wire = [](Bytes& frame) { return !edge::is_edge_frame(frame); };
    const auto& subject = *wire.add().protocol;
    wire.add();
    wire.run_for(1s);
    EXPECT_EQ(subject.describe()["ports"][0]["reason"], "one-way");
    EXPECT_FALSE(subject.settled());

    wire.on_wire = [](Bytes&) { return true; };
    wire.run_for(edge::slow_period + 10ms);
    EXPECT_EQ(subject.view().tree_ports, PortSet{wire_port});
}

TEST(Bridge, NeighboursMayHaveDifferentHelloIntervals) {
    SharedWire wire;
    const auto& fast = wire.add({.hello_interval = 1ms});
    wire.add({.hello_interval = 1s});
    wire.run_for(5s);
    EXPECT_EQ(fast.state()["ports"][0]["role"], "mt");
    EXPECT_EQ(fast.state()["counters"]["neighbours_lost"], 0);
}

TEST(Bridge, AStallOfTheWholeMachineLosesNoNeighbour) {
    SharedWire wire;
    const auto& subject = wire.add();
    wire.add();
    wire.run_for(1s);
    wire.now += 500ms;
    wire.run_for(1s);
    EXPECT_EQ(subject.state()["counters"]["neighbours_lost"], 0);
}

TEST(Bridge, ALinkThatDropsLongFramesIsReported) {
    SharedWire wire;
    wire.on_wire = [](Bytes& frame) { return frame.size() < 1000; };
    auto& subject = wire.add();
    wire.add();
    for (std::size_t host = 0; host < 100; ++host) {
        subject.protocol->on_host_seen({}, test_host(host), first_host_port);
    }
    wire.run_for(8s);
    EXPECT_THAT(subject.log, HasSubstr("check that the link passes 1514-byte frames"));
}

TEST(Bridge, ANameFromTheWireStaysText) {
    SharedWire wire;
    const auto& subject = wire.add();
    wire.add({.name = "Z\xc3\xbcrich\x1b[2J\xff"});
    wire.run_for(1s);
    EXPECT_EQ(subject.state()["ports"][0]["neighbour_name"], "Z\xc3\xbcrich?[2J?");
}

TEST(Protocols, RefuseWhatTheyCannotRun) {
    const auto refuses = [](const char* name, BridgeConfig config, const char* cause) {
        config.mac = Mac{1};
        EXPECT_THAT([&] { protocols::make_protocol(name, config); },
                    ThrowsMessage<std::invalid_argument>(HasSubstr(cause)));
    };
    refuses("ospf", {}, "unknown");
    refuses("mtp", {.options = ProtocolOptions::of(mtp::Config{9})}, "1 to 8");
    refuses("mtp", {.hello_interval = 0ms}, "hello interval");
    refuses("mtp", {.ports = std::vector<PortConfig>(max_ports + 1)}, "129 ports");
}

} // namespace
} // namespace meshtree::bridge_test
