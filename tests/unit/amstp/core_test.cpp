// Whole ABridges: what the simulator's scenarios cannot show, since there every switch has hosts.
#include <gtest/gtest.h>

#include "amstp/arp/message.hpp"
#include "amstp/codec.hpp"
#include "amstp/config.hpp"
#include "core.hpp"
#include "meshtree/amstp/view.hpp"

namespace meshtree::amstp::core_test {
namespace {

using namespace std::chrono_literals;

void as_it_comes(std::size_t /*node*/, BridgeConfig& /*config*/) {}

TEST(Core, APortIsCoreOrAccessByWhatItHears) {
    TestCore core{"ring:3", 1, as_it_comes};
    core.run_for(100ms);
    EXPECT_EQ(core.state(0)["ports"][0]["role"], "core");
    EXPECT_EQ(core.state(0)["ports"][2]["role"], "listening");
    core.send(core.access(0),
              stp::encode(Mac{0x0a00'0000'0001}, {.message{.priority{.root{0x8000, Mac{2}}}}}));
    core.run_for(200ms);
    EXPECT_EQ(core.state(0)["ports"][2]["role"], "access");
    EXPECT_EQ(core.state(0)["ports"][2]["spanning_tree"]["role"], "designated");
    EXPECT_EQ(core.state(2)["bridge"]["root_mac"], "02:00:00:00:00:01");
}

TEST(Core, AnStpBridgeIsSentNoMoreHellos) {
    TestCore core{"ring:3", 1, as_it_comes};
    const auto hellos_in_a_second = [&] {
        const std::uint64_t before = core.counter(0, "hellos_sent");
        core.run_for(1s);
        return core.counter(0, "hellos_sent") - before;
    };
    core.run_for(1s);
    EXPECT_GT(hellos_in_a_second(), 200U);
    core.send(core.access(0), stp::encode(Mac{0x0a00'0000'0001}, {stp::Bpdu::Type::tcn, 0}));
    EXPECT_EQ(hellos_in_a_second(), 200U); // On the two core ports.
}

TEST(Core, ATransitBridgeRootsNoInstanceUntilItHasAnAccessPort) {
    TestCore core{"ring:4", 1, as_it_comes};
    core.set_carrier(core.access(1), false);
    core.run_for(1s);
    EXPECT_EQ(core.state(1)["bridge"]["transit_only"], true);
    for (const bool up : {true, false}) {
        EXPECT_EQ(core.state(3)["instances"].size(), up ? 4U : 5U);
        core.set_carrier(core.access(1), up);
        core.run_for(1s);
    }
    for (std::size_t node = 0; node < 4; ++node) {
        const AmstpView& trees = AmstpView::of(core.protocol(node).view());
        EXPECT_EQ(core.state(node)["instances"].size(), 4U);
        EXPECT_EQ(trees.roots->find(HostKey{TestCore::switch_mac(1)}) != Location::unknown, node == 1);
        EXPECT_TRUE(core.protocol(node).settled());
    }
}

TEST(Core, MoreRecordsThanFitInAFrameArriveThoughFramesAreLost) {
    for (const bool nrstp : {false, true}) {
        TestCore core{"leaf-spine:100x2", 1, [nrstp](std::size_t /*node*/, BridgeConfig& config) {
                          config.options.get<Config>().nrstp = nrstp;
                          config.hello_interval = 50ms;
                          config.ports.back().declared_host = true;
                      }};
        core.set_power(5, false);
        core.run_for(200ms);
        std::size_t most = 0;
        unsigned segments = 0;
        core.on_link = [&](TestCore::End /*from*/, ByteView frame) {
            const auto decoded = decode(frame);
            const auto* segment = std::get_if<Segment>(&decoded);
            most = std::max(most, segment != nullptr ? segment->records.size() : 0);
            return segment == nullptr || ++segments % 37 != 1;
        };
        core.set_power(5, true);
        core.run_for(500ms);
        EXPECT_EQ(most, nrstp ? 1U : 85U);
        EXPECT_EQ(core.state(5)["bridge"]["switches"], 102);
        EXPECT_GT(core.counter(0, "retransmissions"), 0U);
    }
}

TEST(Core, AnEncapsulatedFrameFromAHostGoesNowhere) {
    TestCore core{"ring:3", 1, as_it_comes};
    core.run_for(1s);
    int delivered = 0;
    core.on_access = [&](TestCore::End /*at*/, ByteView /*frame*/) { ++delivered; };
    const Bytes frame{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 6, 0, 0, 0, 0, 1, 0x90, 0};
    core.send(core.access(0), encapsulate(amstp_flood_mac, TestCore::switch_mac(0), frame));
    core.run_for(1ms);
    EXPECT_EQ(delivered, 0);
    core.send(core.access(0), frame);
    core.run_for(1ms);
    EXPECT_EQ(delivered, 2);
}

} // namespace
} // namespace meshtree::amstp::core_test
