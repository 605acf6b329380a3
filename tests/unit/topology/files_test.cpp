// Topology files, as tools write them and as people save them.
#include <filesystem>
#include <fstream>
#include <map>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include "topology/load.hpp"

namespace meshtree::topology::files_test {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// The links as "a-b a-c@1000", or the error.
std::string links_in(const std::string& bytes, std::string_view extension = "") {
    const std::string path = fmt::format("{}topology-{}{}", testing::TempDir(), getpid(), extension);
    std::ofstream{path, std::ios::binary} << bytes;
    std::string text;
    try {
        const Topology topology = load(path);
        for (const Link& link : topology.links) {
            text += fmt::format("{}{}-{}{}", text.empty() ? "" : " ", topology.switches[link.a],
                                topology.switches[link.b],
                                link.megabits != 0 ? fmt::format("@{}", link.megabits) : "");
        }
    } catch (const std::runtime_error& error) {
        text = error.what();
        EXPECT_THAT(text, AllOf(HasSubstr(path), Not(HasSubstr("\n"))));
    }
    std::filesystem::remove(path);
    return text;
}

std::string utf16(std::string_view ascii, bool big_endian) {
    std::string bytes;
    for (const char letter : ascii) {
        bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
    }
    return bytes;
}

TEST(EdgeList, ReadsTheSameHoweverItWasSaved) {
    const std::vector<std::string> forms{
        "A B\nB C\n",
        "A B\r\nB C",
        "A B\rB C\r",
        "\ufeffA\u00a0B\nB C\n",
        "\xff\xfe" + utf16("A\tB\r\nB\tC\r\n", false),
        "\xfe\xff" + utf16("A,B\nB,C", true),
        utf16("A B\nB C", false),
        "sep=;\nA;B;\n;;\nB ; C;\n",
        "\"A\",\"B\"\n\"B\", \"C\"\n",
        "# a comment, with a \"\n\n  A   B  # another\n\nB\t\tC\n",
        "source,target\nA,B\nB,C\n",
        "Our two links\n\nFrom To\nA B\nB C\n",
        "Switch 1;Switch 2\nA;B\nB;C\n",
        "Id,Target,Source,Type\n0,B,A,Undirected\n1,C,B,Undirected\n",
        "source,source port,target,target port\nA,1,B,1\nB,2,C,1\n",
        "A B {}\nB C {'weight': 1, 'x': 2}\n",
        "A-B\nB -- C;\n",
    };
    for (const std::string& form : forms) {
        EXPECT_EQ(links_in(form), "A-B B-C") << form;
    }
}

TEST(EdgeList, AFirstLinkIsNotTakenForAHeader) {
    EXPECT_EQ(links_in("node1 node2\n"), "node1-node2");
    EXPECT_EQ(links_in("switch1,switch2\nswitch3,switch4\n"), "switch1-switch2 switch3-switch4");
    EXPECT_EQ(links_in("left right\nright top\n"), "left-right right-top");
    EXPECT_EQ(links_in("A B\nC D\n"), "A-B C-D");
    EXPECT_EQ(links_in("a b\nb c\nleft right\nc d\n"), "a-b b-c left-right c-d");
    EXPECT_EQ(links_in("von,nach\n1,2\n"), "1-2");
}

TEST(EdgeList, KeepsNamesParallelLinksAndSelfLoops) {
    EXPECT_EQ(links_in("New York,\"Washington, DC\"\nZ\xfcrich\tNew York\n\"New York\" sw-1\n"),
              "New York-Washington, DC Z\u00fcrich-New York New York-sw-1");
    EXPECT_EQ(links_in("a,b;c,1G\nd, e;f\n"), "a-b;c@1000 d, e-f");
    EXPECT_EQ(links_in("a b\nb a\na a\n"), "a-b b-a a-a");
}

TEST(EdgeList, ReadsSpeeds) {
    EXPECT_EQ(links_in("a b 10G\na;b;2,5 Gb/s\na,b,100Mbps\na b\n"), "a-b@10000 a-b@2500 a-b@100 a-b");
}

TEST(EdgeList, MistakesGetTheirLineAndCause) {
    EXPECT_THAT(links_in("a b\n\nc\n"), HasSubstr("line 3: a link needs two switches"));
    EXPECT_THAT(links_in("a,b\n,c\n"), HasSubstr("line 2: a link needs two switches"));
    EXPECT_THAT(links_in("a b 1000\n"), HasSubstr("line 1: '1000' is not a link speed"));
    EXPECT_THAT(links_in("a;b;1,000M\n"), HasSubstr("line 1: '1,000M' is not a link speed"));
    EXPECT_THAT(links_in("a b\nNew York Los Angeles\n"), HasSubstr("line 2: 4 fields"));
    EXPECT_THAT(links_in("a b\n\"c d\n"), HasSubstr("line 2: a quotation mark"));
    EXPECT_THAT(links_in("PK\3\4\0\0"s), HasSubstr("not a text file"));
    EXPECT_THAT(links_in("Our mesh\na,b\n"), HasSubstr("line 1: this looks like a title"));
    EXPECT_THAT(links_in("source,speed\na,1G\n"), HasSubstr("line 1: the header has a speed"));
    EXPECT_THAT(links_in("a,b\n#N/A,c\n"), HasSubstr("line 2: #N/A is a spreadsheet's error"));
    EXPECT_THAT(links_in("a,b\nZ\u00fcrich,\xff\n"), HasSubstr("line 2: the file's encoding is unclear"));
    EXPECT_THAT(links_in("# nothing\n"), HasSubstr("no switches"));
    EXPECT_THAT(links_in(std::string(max_file_bytes + 1, '\n')), HasSubstr("limit of 16 MiB"));
}

TEST(Dot, KeepsTheFilesOrder) {
    const std::string text = "// mesh\ngraph { c -- a -- b; a -- b [speed=\"1G\"]; c -- {b c} }";
    EXPECT_EQ(links_in(text, ".gv"), "c-a a-b a-b@1000 c-c c-b");
    EXPECT_EQ(links_in(text), links_in(text, ".dot"));
}

TEST(Markup, RepeatedLabelsGetASuffix) {
    EXPECT_EQ(links_in("graph [ node [id 1 label \"x\"] node [id 2 label \"x\"] node [id 3 label \"x_2\"]\n"
                       "node [id 7] edge [source 1 target 2 speed \"1G\"] edge [source 3 target 7] ]"),
              "x-x_3@1000 x_2-7");
}

TEST(Markup, GraphmlMayBeUtf16) {
    const std::string text =
        "<?xml version='1.0' encoding='UTF-16'?>\n<graphml><graph edgedefault='undirected'>"
        "<node id='a'/><node id='b'/><edge source='a' target='b'/></graph></graphml>";
    EXPECT_EQ(links_in("\xff\xfe" + utf16(text, false)), "a-b");
}

TEST(Files, MalformedOnesGetTheirLine) {
    EXPECT_THAT(links_in("graph {\na -- b\nb -> c }", ".dot"), HasSubstr("syntax error in line 3"));
    EXPECT_THAT(links_in("graph {\na -- b [speed=10G] }", ".dot"), HasSubstr("line 2"));
    EXPECT_EQ(links_in("graph { a -- b }", ".dot"), "a-b");
    EXPECT_THAT(links_in("graph [\nnode [id 1]\nnode [id ]\n]", ".gml"), HasSubstr("line 3"));
    EXPECT_THAT(links_in("graph [\nnode [id 1]\nedge [source 1 target 2]\n]", ".gml"), HasSubstr("line 3"));
    EXPECT_THAT(links_in("<graphml>\n<graph>\n<node id='a'>\n</graph>", ".graphml"), HasSubstr("line 4"));
}

TEST(Files, RealNetworksLoadAlikeFromBothFormats) {
    const std::filesystem::path folder{"../shared/topologies"};
    if (!exists(folder)) {
        GTEST_SKIP() << folder << " is absent";
    }
    std::map<std::string, Topology> networks;
    for (const auto& entry : std::filesystem::directory_iterator{folder}) {
        if (auto path = entry.path(); path.extension() == ".gml") {
            const Topology topology = load(path);
            const Topology twin = load(path.replace_extension(".graphml"));
            EXPECT_EQ(topology.switches, twin.switches) << path;
            EXPECT_EQ(topology.links, twin.links) << path;
            networks[topology.name] = topology;
        }
    }
    EXPECT_EQ(networks["Kdl"].switches.size(), 754U);
    EXPECT_EQ(networks["Kdl"].links.size(), 899U);
    EXPECT_EQ(std::ranges::count_if(networks["Interoute"].links, [](Link link) { return link.a == link.b; }),
              2);
    EXPECT_EQ(networks["Abilene"].switches.at(0), "New York");
}

} // namespace
} // namespace meshtree::topology::files_test
