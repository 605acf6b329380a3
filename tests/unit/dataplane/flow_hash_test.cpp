#include <array>

#include <gtest/gtest.h>

#include "features/flow_hash.hpp"
#include "pipelines/mtp/decision.hpp"
#include "support.hpp"

namespace meshtree::dataplane::test::flow_hash_test {
namespace {

/// A UDP datagram behind that many tags.
struct Packet {
    Packet(int version, std::size_t tags)
        : bytes{frame({host(1), host(2), std::vector<std::uint32_t>(tags, 0x8100'0001), 100})},
          ip{14 + 4 * tags}, ports{ip + (version == 4 ? 24 : 40)} {
        std::fill(bytes.begin() + static_cast<std::ptrdiff_t>(ip), bytes.end(), 0);
        bytes[ip - 2] = version == 4 ? 0x08 : 0x86;
        bytes[ip - 1] = version == 4 ? 0x00 : 0xdd;
        bytes[ip] = version == 4 ? 0x46 : 0x60; // With one word of options.
        bytes[ip + (version == 4 ? 9 : 6)] = 17;
    }

    bool depends_on(std::size_t offset) const {
        Bytes changed = bytes;
        changed.at(offset) ^= 2;
        return flow_hash(changed, 1) != flow_hash(bytes, 1);
    }

    Bytes bytes;
    std::size_t ip;
    std::size_t ports;
};

TEST(FlowHash, CoversAddressesAndPortsButNothingThatVariesWithinAFlow) {
    for (const std::size_t tags : {0, 1, 2}) {
        for (const int version : {4, 6}) {
            const Packet packet{version, tags};
            const std::size_t last_address_byte = packet.ip + (version == 4 ? 19 : 39);
            for (const std::size_t offset : {std::size_t{0}, std::size_t{11}, packet.ip + 12,
                                             last_address_byte, packet.ports, packet.ports + 3}) {
                EXPECT_TRUE(packet.depends_on(offset)) << offset;
            }
            for (const std::size_t offset : {packet.ip + 1, packet.ip + 4, packet.ports + 4}) {
                EXPECT_FALSE(packet.depends_on(offset)) << offset;
            }
        }
    }
}

TEST(FlowHash, TheFragmentsOfADatagramStayTogether) {
    Packet first{4, 0};
    Packet last{4, 0};
    first.bytes[first.ip + 6] = 0x20;
    first.bytes[first.ports] = 53;
    last.bytes[last.ip + 7] = 185;
    EXPECT_EQ(flow_hash(first.bytes, 1), flow_hash(last.bytes, 1));

    Packet six{6, 0};
    six.bytes[six.ip + 6] = 44;
    EXPECT_FALSE(six.depends_on(six.ports + 2));
}

TEST(FlowHash, ReadsNothingPastATruncatedFrame) {
    for (const int version : {4, 6}) {
        const Packet packet{version, 2};
        for (std::size_t size = 0; size < packet.ports + 4; ++size) {
            Bytes other = packet.bytes;
            std::fill(other.begin() + static_cast<std::ptrdiff_t>(size), other.end(), 0xee);
            EXPECT_EQ(flow_hash(std::span{packet.bytes}.first(size), 1),
                      flow_hash(std::span{other}.first(size), 1));
        }
    }
}

TEST(FlowHash, TwoSwitchesInARowSplitFlowsIndependently) {
    std::array<int, 4> paths{};
    Packet packet{4, 0};
    for (unsigned port = 0; port < 4000; ++port) {
        packet.bytes[packet.ports] = static_cast<std::uint8_t>(port >> 8);
        packet.bytes[packet.ports + 1] = static_cast<std::uint8_t>(port);
        const auto way = [&](std::uint64_t seed) {
            return index(port_for_flow(PortSet::first(2), flow_hash(packet.bytes, seed)));
        };
        ++paths.at(2 * way(1) + way(2));
    }
    for (const int flows : paths) {
        EXPECT_NEAR(flows, 1000, 120);
    }
}

} // namespace
} // namespace meshtree::dataplane::test::flow_hash_test
