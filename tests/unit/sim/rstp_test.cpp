// Loops that spanning tree permits are counted apart. That must never excuse one that it does not.
#include <gmock/gmock.h>

#include "mtp/bridge.hpp"
#include "mutants.hpp"
#include "rstp/bridge.hpp"
#include "sim/script/schedule.hpp"
#include "sim/script/script.hpp"

namespace meshtree::sim::rstp_test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

TEST(Rstp, ALoopOverLinksThatWorkIsAFault) {
    Script script{
        {.protocol = mutate<rstp::Bridge>("rstp", {[](Bytes& frame, ByteView) { frame.clear(); }})}};
    script.run("links A-B B-C C-A\nsettle");
    EXPECT_THAT(script.fault(), HasSubstr("form a cycle"));
}

TEST(Rstp, ALimitCoversOnlyTheHostsThatItsLinkSeparates) {
    // C's root port hears A and cannot answer. That is no reason for B and D not to reach each other.
    const std::string text = "links A-B A-C B-D\nsettle\none-way A C\nsettle";
    const auto shuts_out_d = [](const rstp::Bridge& bridge, ForwardingView& view, auto&, auto&) {
        if (bridge.entity().tree().bridge().mac == Network::switch_mac(3)) {
            view.host_ports.remove(port_at(1));
        }
    };
    Script honest{{.protocol = find_protocol("rstp")}};
    honest.run(text);
    EXPECT_EQ(honest.fault(), "");
    EXPECT_THAT(honest.transcript(), HasSubstr("KNOWN LIMIT: one-way link, on A-C from"));

    Script script{{.protocol = mutate<rstp::Bridge>("rstp", {.publishes = shuts_out_d})}};
    script.run(text);
    const std::string transcript = script.transcript();
    EXPECT_THAT(transcript.substr(transcript.find("one-way A C")),
                HasSubstr("FAULT: a broadcast from hA does not reach hD"));
}

TEST(Rstp, APermittedLoopHidesNoOther) {
    // The mesh floods on every link, and no standard is to blame for that.
    Script script{{.protocol = mutate<mtp::Bridge>("mtp", {.publishes = [](auto&, auto& view, auto&, auto&) {
                                                       view.tree_ports = view.mesh_ports;
                                                   }})}};
    script.run("set hello-interval 100ms\nlinks A-B B-C B-D C-D A-K A-L K-L\nlegacy K rstp\nlegacy L rstp\n"
               "silence K L\ncut C D\nsettle\nmend K L");
    ASSERT_TRUE(script.simulation().checker().in_known_loop());
    EXPECT_EQ(script.fault(), "");
    script.run("mend C D\nrun 1ms");
    ASSERT_TRUE(script.simulation().checker().in_known_loop());
    EXPECT_THAT(script.fault(), HasSubstr("form a cycle"));
}

TEST(Rstp, SchedulesPassAndReplay) {
    for (std::uint64_t seed = 1; seed <= 25; ++seed) {
        const ScheduleResult result = run_schedule(find_protocol("rstp"), seed);
        EXPECT_THAT(result.fault, IsEmpty()) << result.transcript;
        Script replay;
        replay.run(result.transcript);
        EXPECT_EQ(replay.transcript(), result.transcript);
    }
}

} // namespace
} // namespace meshtree::sim::rstp_test
