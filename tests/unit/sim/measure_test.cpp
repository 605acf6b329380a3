// The audit's short cuts and the outage probes, each against a plainer way to get the same figure.
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "sim/engine/forks.hpp"
#include "sim/report/comparison.hpp"
#include "sim/report/outage.hpp"
#include "sim/script/script.hpp"
#include "topology/load.hpp"

namespace meshtree::sim::measure_test {
namespace {

using namespace std::chrono_literals;

TEST(Audit, SharingTheEndsOfPathsGivesWhatRealFramesDo) {
    for (const char* protocol : {"mtp", "rstp", "amstp"}) {
        for (const char* name : {"torus:4x4", "lecture", "random:20,3"}) {
            Simulation simulation{topology::load(name), {.protocol = find_protocol(protocol), .hosts = 2}};
            const Audit quick = simulation.settle().audit;
            Tracer tracer{simulation.network()};
            const Audit real = audit(simulation.network(), &tracer);
            EXPECT_GT(quick.hops, 0U);
            EXPECT_EQ(std::tie(quick.pairs, quick.hops, quick.max_hops, quick.flooded, quick.link_load),
                      std::tie(real.pairs, real.hops, real.max_hops, real.flooded, real.link_load))
                << protocol << " on " << name;
        }
    }
}

TEST(Outage, IsAsLongAsTheOnlyLinkIsSilent) {
    const Flow ends{0, 1};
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

/// Notes when the last frame that never arrived was sent.
class Stream final : public Observer {
public:
    Stream(Network& network, Flow flow) : network_{network}, flow_{flow} { network.watch(*this); }

    void send() {
        unseen_.emplace(network_.traffic().send(flow_.first, flow_.second).serial, network_.now());
    }
    Instant last_loss() const { return unseen_.empty() ? Instant{} : unseen_.rbegin()->second; }

    bool on_hop(const Frame& frame, const Hop& hop) override {
        if (hop.from == network_.host_port(flow_.second) && !hop.envelope) {
            unseen_.erase(frame.serial);
        }
        return true;
    }

private:
    Network& network_;
    Flow flow_;
    std::map<std::size_t, Instant> unseen_; // By serial.
};

/// The longest that any one stream loses frames for, with all other hosts silent.
Duration worst_stream(Script& script, const std::string& failure, Duration interval, Duration length) {
    Network& network = script.network();
    const std::size_t hosts = network.host_count();
    const auto stream_alone = [&](std::size_t pair) {
        const Flow flow{pair / hosts, pair % hosts};
        const Instant start = network.now();
        Stream stream{network, flow};
        script.run_line(failure);
        const std::vector<NodeIndex> parts = components(network);
        while (flow.first != flow.second && parts[flow.first] == parts[flow.second] &&
               network.now() < start + length) {
            stream.send();
            // Spanning tree's timers run out on whole seconds, and may break the stream for a moment.
            const Duration since = (network.now() - start) % 1s;
            network.run_for(std::min(std::max(interval, since / 100), 1s - since));
        }
        network.run_for(100ms);
        return std::to_string((std::max(stream.last_loss(), start) - start).count());
    };
    Duration worst{};
    run_forked(hosts * hosts, 1, stream_alone, [&](std::size_t, const std::string& text) {
        worst = std::max(worst, Duration{std::stoll(text)});
    });
    return worst;
}

TEST(Outage, EachThatIsReportedIsThatOfTheWorstStream) {
    constexpr Duration interval = 10us;
    constexpr double slack_us = 60;
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
        const std::string name = seed == 1 ? "lecture" : fmt::format("random:6,3,{}", seed + 1);
        const auto report = compare(topology::load(name), {.seed = seed}, {.sample = 1});
        for (const auto& column : report["protocols"]) {
            ASSERT_FALSE(column["trials"].empty());
            for (const auto& trial : column["trials"]) {
                Script script;
                script.run(fmt::format("set protocol {}\nset seed {}\ntopology {}\nwake\nsettle",
                                       column["protocol"].get<std::string>(), seed, name));
                const Instant failed_at{Duration{std::llround(trial["failed_at_us"].get<double>() * 1000)}};
                script.network().run_for(failed_at - script.network().now());
                const double reported = trial["outage_us"];
                const double streamed = microseconds(worst_stream(
                    script, trial["failed"], interval, column["protocol"] == "rstp" ? 20s : 200ms));
                SCOPED_TRACE(
                    fmt::format("{} on {}: {}", column["protocol"].dump(), name, trial["failed"].dump()));
                // How long RSTP counts to infinity turns on microseconds, which any stream disturbs.
                if (column["protocol"] == "rstp" && trial["kind"] == "root" && reported > 1e6) {
                    EXPECT_GT(streamed, 1e6);
                    continue;
                }
                EXPECT_LE(streamed, 1.03 * reported + slack_us);
                // Fast path holds frames rather than lose them, and that wait is part of its outage.
                EXPECT_TRUE(column["protocol"] == "fastpath" || reported <= 1.04 * streamed + slack_us)
                    << reported << " against " << streamed;
            }
        }
    }
}

} // namespace
} // namespace meshtree::sim::measure_test
