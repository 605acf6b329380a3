// Every switch of a network is drained and brought back under traffic.
#include <gmock/gmock.h>

#include "streams.hpp"

namespace meshtree::sim::drain_test {
namespace {

using testing::Combine;
using testing::Values;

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
