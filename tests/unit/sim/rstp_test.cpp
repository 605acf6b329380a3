// Loops that spanning tree permits are counted apart. That must never excuse one that it does not.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "protocols.hpp"
#include "rstp/bpdu.hpp"
#include "sim/schedule.hpp"
#include "sim/script.hpp"

namespace meshtree::sim {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

/// Changes each BPDU that a bridge receives. One for which it returns false is ignored.
using Tamper = std::function<bool(rstp::Message&)>;

class Misreader final : public Protocol {
public:
    Misreader(const BridgeConfig& config, Tamper tamper)
        : honest_{make_protocol("rstp", config)}, tamper_{std::move(tamper)} {}

    void on_frame(Instant now, PortId port, ByteView frame) override {
        auto bpdu = std::get<rstp::Bpdu>(rstp::decode(frame));
        if (tamper_(bpdu.message)) {
            honest_->on_frame(now, port, rstp::encode(Mac{2}, bpdu));
        }
    }
    void on_link(Instant now, PortId port, LinkState link) override { honest_->on_link(now, port, link); }
    void on_host_seen(Instant now, HostKey host, PortId port) override {
        honest_->on_host_seen(now, host, port);
    }
    void on_host_idle(Instant now, HostKey host) override { honest_->on_host_idle(now, host); }
    void on_command(Instant now, const Command& command) override { honest_->on_command(now, command); }
    Instant advance(Instant now, Effects& effects) override { return honest_->advance(now, effects); }
    const ForwardingView& view() const override { return honest_->view(); }
    void reconfigure(Instant now, const BridgeConfig& config) override { honest_->reconfigure(now, config); }
    PortSet dependants() const override { return honest_->dependants(); }
    bool settled() const override { return honest_->settled(); }
    nlohmann::json summary() const override { return honest_->summary(); }
    nlohmann::json describe() const override { return honest_->describe(); }

private:
    std::unique_ptr<Protocol> honest_;
    Tamper tamper_;
};

std::string fault_with(const Tamper& tamper, const std::string& text) {
    ProtocolModel model = find_protocol("rstp");
    model.make = [tamper](const BridgeConfig& config) { return std::make_unique<Misreader>(config, tamper); };
    Script script{{.protocol = model}};
    script.run(text);
    return script.fault();
}

TEST(Rstp, ALoopOverLinksThatWorkIsAFault) {
    EXPECT_THAT(fault_with([](auto&) { return false; }, "links A-B B-C C-A\nsettle"),
                HasSubstr("form a cycle"));
}

TEST(Rstp, AChangeThatFlushesNothingIsAFault) {
    const std::string script = "topology ring:6\nsettle\ncut 1 2\nsettle";
    EXPECT_EQ(fault_with([](auto&) { return true; }, script), "");
    const auto no_change = [](rstp::Message& message) {
        message.topology_change = false;
        return true;
    };
    EXPECT_THAT(fault_with(no_change, script), HasSubstr("until the hosts speak again"));
}

TEST(Rstp, APermittedLoopHidesNoOther) {
    // The mesh's two ends of C-D have never heard each other, and no standard is to blame for that.
    Script script;
    script.run("set hello-interval 100ms\nlinks A-B B-C B-D C-D A-K A-L K-L\nlegacy K rstp\nlegacy L rstp\n"
               "silence K L\nsilence C D\nsettle\nmend K L");
    ASSERT_TRUE(script.simulation().checker().in_lapse());
    EXPECT_EQ(script.fault(), "");
    script.run("mend C D");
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
} // namespace meshtree::sim
