// The checks must be able to fail. Each test gives them a protocol that is wrong in one way.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "mtp/bridge.hpp"
#include "mutants.hpp"
#include "protocols/mtp/sim/model.hpp"
#include "sim/report/experiment.hpp"
#include "sim/script/schedule.hpp"
#include "sim/script/script.hpp"
#include "topology/load.hpp"

namespace meshtree::sim::checker_test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

/// Changes what a protocol is about to publish. `previous` is what it published last.
using Sabotage = std::function<void(ForwardingView& view, const ForwardingView& previous, Effects& effects)>;

ProtocolModel wrong(const Sabotage& sabotage) {
    return mutate<mtp::Bridge>("mtp",
                               {.publishes = [sabotage](auto&, auto& view, auto& previous, auto& effects) {
                                   sabotage(view, previous, effects);
                               }});
}

Verdict verdict_on(const ProtocolModel& protocol, const std::string& topology = "two-loops") {
    return Simulation{topology::load(topology), {.protocol = protocol}}.settle();
}

/// Keeps a link on the tree for one turn too long: the new one joins before the old one leaves.
void make_before_break(ForwardingView& view, const ForwardingView& previous, Effects& /*effects*/) {
    view.tree_ports = view.tree_ports | (previous.tree_ports & view.mesh_ports);
}

TEST(Checker, PassesTheProtocolUnharmed) {
    const Verdict verdict = verdict_on(wrong([](auto&, auto&, auto&) {}));
    EXPECT_EQ(verdict.fault, "");
    EXPECT_EQ(verdict.audit.pairs, 30U);
}

TEST(Checker, CatchesFloodingOnEveryLink) {
    const Verdict verdict =
        verdict_on(wrong([](auto& view, auto&, auto&) { view.tree_ports = view.mesh_ports; }));
    EXPECT_THAT(verdict.fault, HasSubstr("the flooding links form a cycle"));
    EXPECT_GT(verdict.audit.repeats, 0U);
}

TEST(Checker, CatchesALoopThatIsGoneOnceSettled) {
    Simulation simulation{topology::load("ring:5"), {.protocol = wrong(make_before_break)}};
    simulation.network().set_fault(0, Network::Fault::no_carrier);
    simulation.settle();
    const std::uint64_t before = simulation.checker().loops();
    simulation.network().set_fault(0, Network::Fault::none);
    const Verdict verdict = simulation.settle();
    EXPECT_GT(simulation.checker().loops(), before);
    EXPECT_EQ(verdict.audit.repeats, 0U);
}

TEST(Checker, CatchesAlternatesThatLeadBack) {
    const Verdict verdict = verdict_on(wrong([](ForwardingView& view, auto&, auto&) {
        for (Route& route : std::span{view.routes}.subspan(first_remote_location)) {
            route.alternates = route.next.empty() ? PortSet{} : view.mesh_ports - route.next;
        }
    }));
    EXPECT_THAT(verdict.fault, HasSubstr("the routes to"));
    EXPECT_EQ(verdict.audit.undelivered, 0U);
}

TEST(Checker, CatchesAFloodWithoutTheMark) {
    struct Unmarked : MtpModel {
        using MtpModel::MtpModel;
        Decision decide(const Arrival& arrival) const override {
            const Decision decision = MtpModel::decide(arrival);
            return {.plain = decision.ports(), .admitted = decision.admitted};
        }
        Decision forward(const Arrival& arrival) override {
            MtpModel::forward(arrival);
            return decide(arrival);
        }
    };
    ProtocolModel unmarked = find_protocol("mtp");
    unmarked.attach = [](Network& network) { return std::make_unique<Unmarked>(network); };
    Simulation simulation{topology::load("one-loop"), {.protocol = unmarked}};
    EXPECT_THAT(simulation.settle().fault, HasSubstr("unknown unicast"));

    ASSERT_EQ(simulation.checker().loops(), 0U);
    simulation.network().traffic().send(0, Frame::unknown);
    simulation.network().run_for(1ms);
    EXPECT_THAT(simulation.checker().first_loop(), HasSubstr("a frame from h1 left port"));
}

TEST(Checker, CountsPairsThatAreNotServed) {
    const Verdict verdict = verdict_on(wrong([](auto& view, auto&, auto&) { view.tree_ports = {}; }));
    EXPECT_EQ(verdict.audit.undelivered, 30U);
    EXPECT_EQ(verdict.loops, 0U);
}

TEST(Checker, CatchesAProtocolThatIsNeverQuiet) {
    const auto chatter = [](auto&, auto&, Effects& effects) {
        if (!effects.frames.empty()) {
            effects.frames.push_back({port_at(2), std::vector<std::uint8_t>(60)});
        }
    };
    Simulation simulation{topology::load("ring:3"), {.protocol = wrong(chatter), .hello_interval = 1s}};
    EXPECT_EQ(simulation.settle().fault, "the protocol does not settle");
}

TEST(Checker, AFailingScheduleShrinksToAScriptThatStillFails) {
    const ProtocolModel protocol = wrong(make_before_break);
    ScheduleResult result;
    for (std::uint64_t seed = 1; seed < 20 && result.fault.empty(); ++seed) {
        result = run_schedule(protocol, seed);
    }
    ASSERT_NE(result.fault, "");
    const std::string shortest = shrink(protocol, result.transcript);
    EXPECT_LT(shortest.size(), result.transcript.size());

    Script replay{{.protocol = protocol}};
    replay.run(shortest);
    EXPECT_THAT(replay.fault(), HasSubstr("cycle"));
}

TEST(Checker, AFailingExperimentSaysHowToReplayIt) {
    const auto no_fallback = [first = std::optional<PortSet>{}](
                                 ForwardingView& view, const ForwardingView& previous, Effects&) mutable {
        if (!first && !(previous.mesh_ports - view.mesh_ports).empty()) {
            first = previous.tree_ports;
        }
        view.tree_ports = view.tree_ports & first.value_or(view.tree_ports);
    };
    const Parameters parameters{.protocol = wrong(no_fallback)};
    const auto report = Experiment{topology::load("one-loop"), parameters}.run({.links = true});
    EXPECT_GT(report["undelivered"], 0);

    Script replay{parameters};
    replay.run("topology one-loop\n" + report["replay"].get<std::string>());
    EXPECT_EQ(replay.fault(), report["fault"].get<std::string>());
}

} // namespace
} // namespace meshtree::sim::checker_test
