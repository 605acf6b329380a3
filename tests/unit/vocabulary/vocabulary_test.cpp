#include <gtest/gtest.h>

#include "meshtree/ethernet.hpp"
#include "meshtree/view.hpp"

namespace meshtree::vocabulary_test {
namespace {

TEST(PortSet, SpansBothWords) {
    const PortSet ports{port_at(0), port_at(63), port_at(64), port_at(127)};
    std::vector<std::size_t> members;
    for (const PortId port : ports) {
        members.push_back(index(port));
    }
    EXPECT_EQ(members, (std::vector<std::size_t>{0, 63, 64, 127}));
    EXPECT_EQ(ports.size(), 4U);
    EXPECT_EQ(ports.nth(2), port_at(64));
    EXPECT_EQ(ports - PortSet::first(65), PortSet{port_at(127)});
    EXPECT_EQ(PortSet::first(max_ports).size(), max_ports);
}

TEST(HostKey, HoldsTheAddressInWireOrder) {
    const HostKey key{Mac{0x0203'0405'0607}, 0xabc};
    EXPECT_EQ(key.bits(), 0x0abc'0706'0504'0302U);
    EXPECT_EQ(to_string(key.mac()), "02:03:04:05:06:07");
    EXPECT_EQ(key.vlan(), 0xabc);
}

TEST(Location, EachGenerationOfAPortIsItsOwn) {
    const PortId last = port_at(max_ports - 1);
    for (unsigned generation = 0; generation < port_generations; ++generation) {
        EXPECT_TRUE(is_local(local_location(port_at(0), generation)));
        EXPECT_TRUE(is_local(local_location(last, generation)));
        EXPECT_EQ(port_of(local_location(last, generation)), last);
        EXPECT_NE(local_location(last, generation), local_location(last, generation + 1));
    }
    EXPECT_TRUE(is_remote(remote_location(0)));
    EXPECT_EQ(ForwardingView{}.route(remote_location(7)), Route{});
}

TEST(Ethernet, SpanningTreesAddressIsNotLinkLocal) {
    EXPECT_FALSE(is_link_local(Mac{0x0180'c200'0000}));
    EXPECT_TRUE(is_link_local(Mac{0x0180'c200'0001}));
    EXPECT_TRUE(is_link_local(Mac{0x0180'c200'000f}));
    EXPECT_FALSE(is_link_local(Mac{0x0180'c200'0010}));
}

} // namespace
} // namespace meshtree::vocabulary_test
