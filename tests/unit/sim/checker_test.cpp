// The checks must be able to fail. Each test gives them a protocol that is wrong in one way.
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "protocols.hpp"
#include "sim/experiment.hpp"
#include "sim/models/mtp.hpp"
#include "sim/schedule.hpp"
#include "sim/script.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

/// Changes what a protocol is about to publish. `previous` is what it published last.
using Sabotage = std::function<void(ForwardingView& view, const ForwardingView& previous, Effects& effects)>;

class Saboteur final : public Protocol {
public:
    Saboteur(const std::string& protocol, const BridgeConfig& config, Sabotage sabotage)
        : honest_{make_protocol(protocol, config)}, sabotage_{std::move(sabotage)} {}

    void on_link(Instant now, PortId port, LinkState link) override { honest_->on_link(now, port, link); }
    void on_frame(Instant now, PortId port, std::span<const std::uint8_t> frame) override {
        honest_->on_frame(now, port, frame);
    }
    void on_host_seen(Instant now, HostKey host, PortId port) override {
        honest_->on_host_seen(now, host, port);
    }
    void on_host_idle(Instant now, HostKey host) override { honest_->on_host_idle(now, host); }
    void on_command(Instant now, const Command& command) override { honest_->on_command(now, command); }

    Instant advance(Instant now, Effects& effects) override {
        const Instant deadline = honest_->advance(now, effects);
        ForwardingView next = honest_->view();
        sabotage_(next, previous_, effects);
        previous_ = honest_->view();
        effects.view_changed = next != view_;
        effects.routes.clear();
        for (std::size_t i = 0; i < next.routes.size(); ++i) {
            if (const auto location = static_cast<Location>(i);
                next.route(location) != view_.route(location)) {
                effects.routes.push_back(location);
            }
        }
        view_ = std::move(next);
        return deadline;
    }

    const ForwardingView& view() const override { return view_; }
    void reconfigure(Instant now, const BridgeConfig& config) override { honest_->reconfigure(now, config); }
    PortSet dependants() const override { return honest_->dependants(); }
    bool settled() const override { return honest_->settled(); }
    nlohmann::json summary() const override { return honest_->summary(); }
    nlohmann::json describe() const override { return honest_->describe(); }

private:
    std::unique_ptr<Protocol> honest_;
    Sabotage sabotage_;
    ForwardingView previous_;
    ForwardingView view_;
};

ProtocolModel wrong(const Sabotage& sabotage, const std::string& protocol = "mtp") {
    ProtocolModel model = find_protocol(protocol);
    model.make = [=](const BridgeConfig& config) {
        return std::make_unique<Saboteur>(protocol, config, sabotage);
    };
    return model;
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

TEST(Checker, CatchesAmstpRootPortsThatLingerForOneTurn) {
    const auto fault_of = [](const Sabotage& sabotage) {
        Script script{{.protocol = wrong(sabotage, "amstp")}};
        script.run("topology ring:5\nsettle\ncut 1 2\nsettle\nmend 1 2\nsettle");
        return script.fault();
    };
    EXPECT_EQ(fault_of([](auto&, auto&, auto&) {}), "");
    EXPECT_THAT(fault_of([](ForwardingView& view, const ForwardingView& previous, Effects& /*effects*/) {
                    for (std::size_t at = first_remote_location; at < previous.routes.size(); ++at) {
                        view.routes[at].next = view.routes[at].next | previous.routes[at].next;
                    }
                }),
                HasSubstr("has a cycle through"));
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
    };
    ProtocolModel unmarked = find_protocol("mtp");
    unmarked.attach = [](Network& network) { return std::make_unique<Unmarked>(network); };
    Simulation simulation{topology::load("one-loop"), {.protocol = unmarked}};
    EXPECT_THAT(simulation.settle().fault, HasSubstr("unknown unicast"));

    ASSERT_EQ(simulation.checker().loops(), 0U);
    simulation.network().send(0, Frame::stranger);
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
} // namespace meshtree::sim
