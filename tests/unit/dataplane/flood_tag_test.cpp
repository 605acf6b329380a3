// The flood tag, between a worker and neighbours that have it or lack it.
#include <gmock/gmock.h>

#include "rig.hpp"

namespace meshtree::dataplane::test::flood_tag_test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr Mac own{0x0200'0000'0f00};
constexpr std::uint64_t mark = 0x0100'0000'0000;

Bytes tagged(const Bytes& inner, std::uint8_t flags = 1) {
    Bytes bytes = wrap(flood_tag_mac, own, inner);
    bytes.insert(bytes.begin() + ethernet_header_size, {0, flags});
    return bytes;
}

/// Host 1 is on port 0. Ports 3 to 5 are on the tree, and the neighbour on port 4 is of release 0.1.0.
class FloodTag : public testing::Test, public Rig {
protected:
    FloodTag() {
        topology.mesh_ports = topology.tree_ports = {port_at(3), port_at(4), port_at(5)};
        topology.flood_tagging = {own, {port_at(3), port_at(5)}};
        topology.routes.push_back({.next = {port_at(3)}});
        view.publish(topology);
        hosts.assign(HostKey{host(1)}, local_location(port_at(0), 0));
        hosts.assign(HostKey{host(2)}, remote_location(0));
    }

    void pass(std::size_t port, const Bytes& bytes) {
        arrive(port, bytes);
        run();
    }

    ForwardingView topology = view_with_hosts(PortSet::first(2));
    const Bytes unknown = frame({host(9), host(1), {0x8100'a007}});
    const Bytes marked = frame({host(9), Mac{host(1).number() | mark}, {0x8100'a007}});
};

TEST_F(FloodTag, EachNeighbourGetsTheFormThatItKnowsWhicheverCame) {
    pass(0, unknown);
    EXPECT_THAT(ports[1].take_sent(), ElementsAre(unknown));
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(tagged(unknown)));
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(marked));
    EXPECT_EQ(counters(3).tx_bytes, unknown.size() + flood_tag_size);
    ports[5].take_sent();

    pass(3, tagged(unknown, 0x81)); // With a flag of a later release.
    EXPECT_THAT(ports[4].take_sent(), ElementsAre(marked));
    pass(4, marked);
    EXPECT_THAT(ports[1].take_sent(), ElementsAre(unknown, unknown));
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(tagged(unknown)));
    EXPECT_THAT(ports[5].take_sent(), ElementsAre(tagged(unknown), tagged(unknown)));
}

TEST_F(FloodTag, OtherFramesGetOneOnlyOnALinkThatEncapsulates) {
    const Bytes directed = frame({host(2), host(1)});
    const Bytes broadcast = frame({broadcast_mac, host(1)});
    arrive(0, directed);
    pass(0, broadcast);
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(directed, broadcast));

    topology.flood_tagging.every_frame = {port_at(3)};
    view.publish(topology);
    arrive(0, directed);
    pass(0, broadcast);
    EXPECT_THAT(ports[3].take_sent(), ElementsAre(tagged(directed, 0), tagged(broadcast, 0)));
    EXPECT_THAT(ports[5].take_sent(), ElementsAre(broadcast, broadcast));

    const Bytes answer = frame({host(1), host(2)});
    pass(3, tagged(answer, 0));
    EXPECT_THAT(ports[0].take_sent(), ElementsAre(answer));
}

TEST_F(FloodTag, AFrameKeepsTheMarkIfThePortHasNoRoomForATag) {
    const std::size_t longest = standard_frame_size - flood_tag_size;
    pass(0, frame({host(9), host(1), {}, longest}));
    pass(0, frame({host(9), host(1), {}, longest + 1}));
    EXPECT_THAT(ports[5].take_sent(),
                ElementsAre(tagged(frame({host(9), host(1), {}, longest})),
                            frame({host(9), Mac{host(1).number() | mark}, {}, longest + 1})));
}

TEST_F(FloodTag, OneFromAHostOrAnOldNeighbourOrInsideAnotherOrCutShortIsDropped) {
    Bytes cut = tagged(unknown);
    cut.resize(flood_tag_size + ethernet_header_size - 1);
    pass(0, tagged(unknown));
    pass(4, tagged(unknown));
    pass(3, tagged(tagged(unknown), 0));
    pass(3, cut);
    for (const QueuePort& port : ports) {
        EXPECT_THAT(port.sent, IsEmpty());
    }
    EXPECT_EQ(counters(3).drops.at("link_local"), 2U);
}

} // namespace
} // namespace meshtree::dataplane::test::flood_tag_test
