// A trace against a real worker: for random frames, it names the same ports, bytes and drop reasons.
#include <random>
#include <set>

#include <gtest/gtest.h>

#include "amstp_rig.hpp"
#include "pipelines/fastpath/pipeline.hpp"
#include "trace.hpp"

namespace meshtree::dataplane::test::trace_test {
namespace {

using Action = Verdict::Action;

/// Port 0 is an access port, 1 a trunk and 2 has no VLANs. Ports 3 and 4 lead to the mesh, and 5 is blocked.
ForwardingView topology() {
    ForwardingView view = view_with_hosts(PortSet::first(3));
    view.mesh_ports = {port_at(3), port_at(4)};
    view.tree_ports = {port_at(3)};
    view.routes.push_back({});
    view.routes.push_back({.next = view.mesh_ports});
    return view;
}

template <typename Kind>
class Comparison {
public:
    Comparison(BasicRig<Kind>& rig, const ForwardingView& view) : rig_{rig} {
        PortPolicy trunk{.vlans = {.native = 20, .trunk = true}};
        trunk.vlans.tagged.set(10).set(20);
        rig.policy_manager.set_policy(port_at(0), {.vlans = {.native = 10}});
        rig.policy_manager.set_policy(port_at(1), trunk);
        rig.view.publish(view);
    }

    /// Returns the actions that came up. `outer` is the destination of some frames' outer header.
    std::set<Action> run(Mac outer) {
        std::set<Action> actions;
        for (int round = 0; round < 3000 && !testing::Test::HasFailure(); ++round) {
            SCOPED_TRACE(round);
            const PortId port = port_at(below(rig_.ports.size()));
            const FrameSpec spec = any_frame();
            teach(port, spec);
            actions.insert(compare(port, below(3) == 0 ? wrap(outer, abridge(1), frame(spec)) : frame(spec)));
        }
        return actions;
    }

private:
    std::size_t below(std::size_t bound) { return random_() % bound; }

    FrameSpec any_frame() {
        constexpr std::array groups{broadcast_mac, Mac{0x0100'5e00'0001}, Mac{0x0180'c200'0002}};
        FrameSpec spec{.to = below(3) == 0 ? groups.at(below(groups.size())) : host(1 + below(6)),
                       .from = Mac{host(7 + below(6)).number() | (below(5) == 0 ? 0x0100'0000'0000 : 0)}};
        if (below(2) == 0) {
            spec.to = spec.to.is_group() ? spec.to : host(7 + below(6));
            spec.to = spec.to == spec.from ? host(1) : spec.to;
        }
        if (below(2) == 0) {
            spec.tags = {0x8100'6000 | static_cast<std::uint32_t>(10 * below(4))};
        }
        return spec;
    }

    /// As the control core would have. Fast path's workers learn by themselves.
    void teach(PortId port, const FrameSpec& spec) {
        if (rig_.forwarding.workers_learn()) {
            return;
        }
        for (const std::uint16_t vlan : {0, 10, 20, 30}) {
            const Location here = index(port) < 3 ? local_location(port, 0) : remote_location(1);
            rig_.forwarding.apply(std::array{HostChange{HostKey{spec.from, vlan}, here},
                                             HostChange{HostKey{abridge(1), vlan}, here}});
        }
    }

    Action compare(PortId port, const Bytes& bytes) {
        const auto& view = static_cast<const CompiledView&>(rig_.view.latest());
        const TraceResult result =
            trace({rig_.forwarding, PuntFilter::mesh, view, rig_.live.get(), Rig::flow_seed, pool_},
                  {port, 0, bytes});
        const Verdict& verdict = result.verdict;
        const std::string reason{to_string(verdict.reason)};
        const std::uint64_t drops_before = rig_.counters(index(port)).drops[reason];
        rig_.arrive(index(port), bytes);
        rig_.run();

        std::array<std::vector<Bytes>, Rig::port_count> traced;
        for (const auto& [egress, leaving] : result.departures) {
            traced.at(index(egress)).push_back(leaving);
        }
        for (std::size_t egress = 0; egress < traced.size(); ++egress) {
            EXPECT_EQ(rig_.ports.at(egress).take_sent(), traced.at(egress)) << "port " << egress;
        }
        EXPECT_EQ(rig_.take_data_frames(index(port)).size(), verdict.punts() ? 1U : 0U);
        if (verdict.action == Action::drop && verdict.reason != DropReason::vlan_egress) {
            EXPECT_EQ(rig_.counters(index(port)).drops[reason], drops_before + 1) << reason;
        }
        return verdict.action;
    }

    BasicRig<Kind>& rig_;
    Pool pool_{63, 0, any_node, false};
    std::mt19937_64 random_{1};
};

TEST(Trace, AgreesWithMtpsWorker) {
    Rig rig;
    EXPECT_EQ(Comparison(rig, topology()).run(host(1)),
              (std::set{Action::forward, Action::flood, Action::drop}));
}

TEST(Trace, AgreesWithAmstpsWorker) {
    AmstpRig rig;
    rig.trees.branches.set(0, {port_at(3), port_at(4)});
    rig.trees.branches.set(1, {port_at(4)});
    ForwardingView view = topology();
    view.routes.back() = {.next = {port_at(3)}};
    view.extension = std::make_shared<AmstpView>(rig.trees);
    Comparison<AmstpForwarding> comparison{rig, view};
    for (const Mac outer : {amstp_flood_mac, abridge(0), abridge(1)}) {
        EXPECT_EQ(comparison.run(outer), (std::set{Action::forward, Action::flood, Action::drop}));
    }
}

TEST(Trace, AgreesWithFastPathsWorker) {
    BasicRig<FastpathForwarding> rig;
    const auto ways = std::make_shared<fastpath::View>();
    ways->bridge = abridge(0);
    ways->up_ports = {port_at(3)};
    ways->down_ports = {port_at(4)};
    ways->lock_time = std::chrono::hours{1}; // So that no lock expires between a trace and its frame.
    ways->races = true;
    ways->trees = {{abridge(0), std::nullopt, {port_at(3), port_at(4)}},
                   {abridge(1), port_at(3), {port_at(4)}}};
    ForwardingView view = topology();
    view.extension = ways;
    EXPECT_EQ(Comparison(rig, view).run(fastpath::in_tree_mac),
              (std::set{Action::forward, Action::flood, Action::race, Action::search, Action::drop}));
}

TEST(Trace, AMadeUpHostIsTakenAsLearnedAndTeachesNothing) {
    Rig rig;
    rig.view.publish(topology());
    rig.hosts.assign(HostKey{host(2)}, remote_location(1));
    const Pool pool{63, 0, any_node, false};
    const auto& view = static_cast<const CompiledView&>(rig.view.latest());
    const Bytes bytes = frame({.to = host(2), .from = host(1)});
    const TraceResult result = trace(
        {rig.forwarding, PuntFilter::mesh, view, rig.live.get(), Rig::flow_seed, pool}, {.frame = bytes});
    EXPECT_EQ(result.verdict.action, Action::forward);
    ASSERT_EQ(result.departures.size(), 1U);
    EXPECT_EQ(result.departures.front().frame, bytes);
    EXPECT_EQ(result.verdict.other_ports, view.mesh_ports - PortSet{result.departures.front().port});
    EXPECT_EQ(rig.hosts.size(), 1U);
    EXPECT_EQ(pool.counts().free, pool.counts().total);
}

} // namespace
} // namespace meshtree::dataplane::test::trace_test
