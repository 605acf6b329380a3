// Every switch of a network is drained and brought back under traffic.
#include <gmock/gmock.h>

#include "sim/script/script.hpp"

namespace meshtree::sim::drain_test {
namespace {

using testing::Combine;
using testing::Values;

/// The lines that `losses` prints for streams that something befell.
std::string harm_of(Script& script, const std::string& command) {
    Network& network = script.network();
    const std::size_t hosts = network.host_count();
    for (HostIndex from = 0; from < hosts; ++from) {
        const std::string pair =
            network.host_name(from) + " " + network.host_name((from + hosts / 2) % hosts);
        script.run_line(fmt::format("stream {} 170us", pair));
        script.run_line(fmt::format("stream {} 330us broadcast", pair));
        script.run_line(fmt::format("stream {} 590us stranger", pair));
    }
    script.run("run 2ms\n" + command + "\nrun 110ms");
    const std::size_t before = script.transcript().size();
    script.run_line("losses");
    std::istringstream lines{script.transcript().substr(before)};
    std::string harm;
    std::size_t streams = 0;
    for (std::string line; std::getline(lines, line);) {
        streams += line.starts_with('|') ? 1 : 0;
        harm += line.starts_with('|') && !line.ends_with(" 0 lost, 0 repeated") ? line + '\n' : "";
    }
    EXPECT_EQ(streams, 3 * hosts);
    script.run_line("run 400ms");
    return harm;
}

class DrainTest : public testing::TestWithParam<std::tuple<const char*, const char*>> {
protected:
    /// The links are long, so that frames are under way whenever the tree moves.
    DrainTest() {
        script.run(fmt::format("set protocol {}\nset delay 200us\ntopology {}\nsettle",
                               std::get<0>(GetParam()), std::get<1>(GetParam())));
    }

    Script script;
};

TEST_P(DrainTest, NoFrameIsLostOrRepeated) {
    for (const std::string& name : script.network().topology().switches) {
        EXPECT_EQ(harm_of(script, "drain " + name), "") << "drain " << name;
        EXPECT_EQ(harm_of(script, "undrain " + name), "") << "undrain " << name;
        script.run_line("settle");
    }
    EXPECT_EQ(script.fault(), "");
}

TEST_P(DrainTest, WithoutAHoldSomeAre) {
    std::string harm;
    for (NodeIndex node = 0; node < script.network().size() && harm.empty(); ++node) {
        harm += harm_of(script, fmt::format("drain {} 0", script.network().name(node)));
        harm += harm_of(script, fmt::format("undrain {} 0", script.network().name(node)));
    }
    EXPECT_NE(harm, "");
}

INSTANTIATE_TEST_SUITE_P(Protocols, DrainTest,
                         Combine(Values("mtp", "rstp", "amstp", "fastpath"),
                                 Values("two-loops", "torus:3x3")));

} // namespace
} // namespace meshtree::sim::drain_test
