// What is found wrong in a mesh that is told as records.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "daemon/link_state/findings.hpp"

namespace meshtree::daemon::findings_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using End = std::pair<unsigned, unsigned>; // A switch and a port, both from 1.

Mac address(unsigned node) {
    return Mac{0x0200'0000'0000U + node};
}

class Findings : public testing::Test {
protected:
    /// A triangle, on ports 1 and 2.
    Findings() {
        for (const unsigned node : {1, 2, 3}) {
            cable({node, 1}, {node % 3 + 1, 2});
        }
    }

    void lead(End from, End to, const char* peer, const char* state = "up") {
        ports[from] = {.name = fmt::format("eth{}", from.second),
                       .state = state,
                       .mtu = 1500,
                       .peer = peer,
                       .peer_mac = to_string(address(to.first)),
                       .peer_port = to.second};
    }
    void cable(End a, End b) {
        lead(a, b, "mesh");
        lead(b, a, "mesh");
    }
    void host(End at, unsigned vlan) {
        ports[at] = {.name = "host", .state = "forwarding", .native_vlan = vlan};
    }

    std::vector<std::string> found() {
        for (const auto& [end, port] : ports) {
            const SwitchRecord record{.name = fmt::format("s{}", end.first), .protocol = "mtp", .mtu = 1500};
            view.set({address(end.first), 0}, encode_record(record));
            view.set({address(end.first), end.second}, encode_record(port));
        }
        view.find_routes();
        std::vector<std::string> lines;
        for (const Finding& finding : diagnose(view)) {
            EXPECT_THAT(finding_kinds, testing::Contains(finding.kind));
            lines.push_back(fmt::format("{}: {}", finding.kind, finding.cause));
        }
        return lines;
    }

    std::map<End, PortRecord> ports;
    MeshView view{address(1)};
};

TEST_F(Findings, OnlyALinkWithNoWayRoundWouldSplitTheMesh) {
    EXPECT_THAT(found(), IsEmpty());
    cable({3, 3}, {4, 1});
    EXPECT_THAT(found(),
                ElementsAre("no_redundancy: the mesh would be split by the loss of one link: port 3 (eth3) "
                            "of s3 to port 1 (eth1) of s4"));
    EXPECT_THAT(view.route_to(to_string(address(4))), ElementsAre(PortId{1}, PortId{2}));
    cable({3, 4}, {4, 2});
    EXPECT_THAT(found(), IsEmpty());
}

TEST_F(Findings, SwitchesOfTheLastReleaseMayBeJoinedToEachOther) {
    lead({1, 3}, {8, 1}, "release");
    lead({2, 3}, {9, 1}, "release");
    EXPECT_THAT(found(), IsEmpty());
    EXPECT_EQ(view.describe_links()[2]["view_ends"], "release 0.1.0");
}

TEST_F(Findings, ACableThatHasBeenMovedLeavesNoLinkThatIsDown) {
    ports[{1, 1}].state = "down";
    cable({1, 3}, {2, 2});
    EXPECT_THAT(found(), IsEmpty());
    EXPECT_EQ(view.links().size(), 3);
}

TEST_F(Findings, AVlanOfOnePortIsNamedUnlessAnotherPortPassesItsTags) {
    host({1, 3}, 10);
    host({2, 3}, 10);
    host({3, 3}, 100);
    EXPECT_THAT(found(), ElementsAre(HasSubstr("port 3 (host) of s3 is in VLAN 100, and no other")));
    host({3, 4}, 0);
    EXPECT_THAT(found(), IsEmpty());
}

TEST_F(Findings, TwoUplinksToOneBridgeNeedTheSameVlans) {
    lead({1, 3}, {9, 1}, "bridge", "forwarding");
    lead({2, 3}, {9, 2}, "bridge", "blocked");
    EXPECT_THAT(found(), IsEmpty());
    ports[{2, 3}].trunk_vlans = "10,20";
    EXPECT_THAT(found(), ElementsAre(HasSubstr("with different VLANs")));
}

TEST_F(Findings, ARecordThatMakesNoSenseIsPassedOver) {
    EXPECT_THAT(found(), IsEmpty());
    for (const std::string& text :
         {std::string{R"({"state":7})"}, std::string(1000, '['), std::string{"[]"},
          std::string{R"({"later_key":[1],"native_vlan":70000,"trunk_vlans":"x"})"}}) {
        view.set({address(2), 9}, Bytes{text.begin(), text.end()});
        EXPECT_THAT(found(), IsEmpty()) << text;
    }
}

TEST(Records, TheLargestFitAFrame) {
    const std::string quotes(300, '"');
    const nlohmann::json bridge{{"name", quotes},
                                {"version", "10.10.10"},
                                {"protocol", "fastpath"},
                                {"mtu", 9216},
                                {"hello_interval_us", 10'000'000},
                                {"hello_time_ms", 10'000},
                                {"ageing_time_ms", UINT64_MAX},
                                {"table_full", true},
                                {"fullest_port", 128},
                                {"unsaved", {quotes}}};
    EXPECT_LE(encode_record(describe_switch(bridge)).size(), link_state::Record::largest_body);
}

} // namespace
} // namespace meshtree::daemon::findings_test
