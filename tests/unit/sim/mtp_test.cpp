#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "sim/script/script.hpp"

namespace meshtree::sim::mtp_test {
namespace {

/// What each running switch calls the standby.
std::vector<nlohmann::json> standbys_after(Script& script, const std::string& text) {
    script.run(text + "\nsettle");
    std::vector<nlohmann::json> names;
    for (NodeIndex node = 0; node < script.network().size(); ++node) {
        if (script.network().running(node)) {
            names.push_back(script.network().protocol(node).summary()["bridge"]["standby_name"]);
        }
    }
    return names;
}

TEST(Mtp, AllSwitchesNameOneStandbyWhereOnlyTheRootJoinsThem) {
    Script script;
    EXPECT_THAT(standbys_after(script, "links A-B B-C C-D D-E E-A"), testing::Each("B"));
    EXPECT_THAT(standbys_after(script, "cut C D"), testing::Each("B"));
    EXPECT_THAT(standbys_after(script, "cut A B"), testing::ElementsAre("D", "C", "C", "D", "D"));
    EXPECT_THAT(standbys_after(script, "mend C D\npower-off B"), testing::Each("C"));
}

} // namespace
} // namespace meshtree::sim::mtp_test
