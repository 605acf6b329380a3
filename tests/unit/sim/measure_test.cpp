// The audit's short cuts and the outage probes, each against a plainer way to get the same figure.
#include <gtest/gtest.h>

#include "sim/outage.hpp"
#include "sim/simulation.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

TEST(Audit, SharingTheEndsOfPathsGivesWhatRealFramesDo) {
    for (const char* protocol : {"mtp", "rstp", "amstp"}) {
        for (const char* name : {"torus:4x4", "lecture", "random:20,3"}) {
            Simulation simulation{topology::load(name), {.protocol = find_protocol(protocol), .hosts = 2}};
            const Audit quick = simulation.settle().audit;
            Tracer tracer{simulation.network()};
            const Audit real = audit(simulation.network(), tracer);
            EXPECT_GT(quick.hops, 0U);
            EXPECT_EQ(std::tie(quick.pairs, quick.hops, quick.max_hops, quick.flooded, quick.link_load),
                      std::tie(real.pairs, real.hops, real.max_hops, real.flooded, real.link_load))
                << protocol << " on " << name;
        }
    }
}

TEST(Outage, IsAsLongAsTheOnlyLinkIsSilent) {
    const std::array<Conversation, 1> ends{{{0, 1}}};
    Simulation simulation{{.switches = {"A", "B"}, .links = {{0, 1}}}, {.hello_interval = 100ms}};
    Network& network = simulation.network();
    simulation.settle();
    EXPECT_EQ(measure_outage(network, ends, [] {}), Duration{});

    const auto outage = measure_outage(network, ends, [&] {
        network.set_fault(0, Network::Fault::silent);
        network.call_after(50ms, [&] { network.set_fault(0, Network::Fault::none); });
    });
    ASSERT_TRUE(outage);
    EXPECT_NEAR(*outage / 1.0ms, 50, 1.1);

    EXPECT_EQ(measure_outage(network, ends, [&] { network.set_fault(0, Network::Fault::silent); }),
              std::nullopt);
}

} // namespace
} // namespace meshtree::sim
