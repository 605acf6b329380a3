#include "bench/tester/command.hpp"

#include <cstdio>
#include <thread>
#include <utility>

#include <fmt/core.h>

#include "bench/frame_sizes.hpp"
#include "bench/setup.hpp"
#include "bench/tester/report.hpp"
#include "bench/tester/tester.hpp"
#include "common/duration.hpp"
#include "eal.hpp"
#include "lab/interruption.hpp"
#include "ports/port_table.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;
using Json = Benchmarks::Json;

constexpr unsigned preamble_and_gap = 20;
constexpr double learning_rate = 20'000;
constexpr Duration learning_frames_wait = 50ms;
constexpr unsigned pool_size = 4096;

/// Throws `failure` when patience runs out.
void keep_trying(const TesterOptions& options, std::string_view failure,
                 const std::function<bool()>& attempt) {
    for (const auto end = std::chrono::steady_clock::now() + options.patience; !attempt();) {
        if (std::chrono::steady_clock::now() > end) {
            throw std::runtime_error{
                fmt::format("{} within {}; check the cables and the switch, or raise --timeout", failure,
                            format_duration(options.patience))};
        }
        lab::Interruption::check();
        std::this_thread::sleep_for(10ms);
    }
}

/// In Mb/s, once both links are up.
std::uint32_t line_rate(const TesterOptions& options, const dataplane::PortTable& ports) {
    std::uint32_t slowest = std::numeric_limits<std::uint32_t>::max();
    for (const PortId port : ports.all()) {
        keep_trying(options, fmt::format("the link of '{}' did not come up", ports[port].name()),
                    [&] { return ports[port].link().up; });
        slowest = std::min(slowest, ports[port].link().megabits);
    }
    if (options.megabits == 0 && slowest == 0) {
        throw std::runtime_error{"the ports do not tell their speed; give --line-rate"};
    }
    return options.megabits != 0 ? options.megabits : slowest;
}

/// Each way, over the link whose frames are the longer.
double frames_per_second(const TesterOptions& options, std::uint32_t size, double megabits) {
    const unsigned tag = options.vlans[0] != 0 || options.vlans[1] != 0 ? vlan_tag_size : 0;
    double bytes = 0;
    for (std::size_t nth = 0; nth < imix_sizes.size(); ++nth) {
        bytes += nth_length(size, nth) + tag + fcs_size + preamble_and_gap;
    }
    return megabits * 1e6 / 8 / (bytes / imix_sizes.size());
}

/// The phases of section 23. The gap comes first, as none is needed after the last trial.
Outcome run_phases(Tester& tester, const TesterOptions& options, const Offer& offer, bool first) {
    tester.rest(first ? Duration{} : options.trial_gap);
    Duration wait = learning_frames_wait;
    keep_trying(options, "no frames passed between the ports without loss", [&] {
        const Outcome learning =
            tester.run({offer.size, std::min(learning_rate, offer.line_rate), options.hosts, wait});
        wait = std::min<Duration>(2 * wait, 2s); // The path may be long.
        return learning.intact() && learning.sent == std::uint64_t{2} * options.hosts;
    });
    tester.rest(options.learning_wait);
    Outcome outcome = tester.run(offer);
    fmt::print(stderr, "{} at {:.0f} frames/s each way: {} sent, {} received{}{}\n",
               offer.size == imix ? "imix" : fmt::format("{} bytes", offer.size), offer.rate, outcome.sent,
               outcome.received,
               outcome.on_time ? "" : fmt::format("; the ports took only {:.0f}/s", outcome.rate / 2),
               outcome.tester_may_have_lost() ? "; the loss may be the tester's" : "");
    return outcome;
}

} // namespace

int run_tester(std::span<const std::string> args) {
    const std::optional<TesterOptions> options = parse_tester_options(args);
    if (!options) {
        return 0;
    }
    const lab::Interruption interruption;
    const dataplane::Eal eal{options->dataplane};
    const std::vector<dataplane::PortSpec> specs = dataplane::parse_ports(options->dataplane.ports);
    const dataplane::Pool pool{pool_size, 256, dataplane::any_node,
                               specs[0].uses_dma() || specs[1].uses_dma()};
    const dataplane::PortTable ports{
        options->dataplane, {}, 1, dataplane::any_node, [](PortId, LinkState) {}};
    const std::uint32_t megabits = line_rate(*options, ports);

    Json report = describe_setup();
    report.update({{"line_rate_megabits", megabits},
                   {"time_ms", options->procedure.time / 1ms},
                   {"vlans", options->vlans},
                   {"loss_tolerance_percent", options->procedure.loss_tolerance},
                   {"latency_load_percent", options->procedure.latency_load},
                   {"rfc2544", conformance(*options)},
                   {"results", Json::array()},
                   {"frame_loss", Json::array()},
                   {"back_to_back", Json::array()}});
    Tester tester{ports[port_at(0)], ports[port_at(1)], pool, options->hosts, options->vlans};
    bool first = true;
    const auto run_trial = [&](const Offer& offer) {
        return run_phases(tester, *options, offer, std::exchange(first, false));
    };
    for (const std::uint32_t size : options->sizes) {
        using enum TesterOptions::Test;
        Benchmarks benchmarks{options->procedure, size, frames_per_second(*options, size, megabits),
                              run_trial};
        if (options->runs(throughput)) {
            report["results"].push_back(benchmarks.throughput());
        }
        if (options->runs(frame_loss)) {
            report["frame_loss"].push_back(benchmarks.frame_loss());
        }
        if (options->runs(back_to_back)) {
            report["back_to_back"].push_back(benchmarks.back_to_back());
        }
    }
    fmt::print("{}", options->json ? report.dump(2, ' ', false, Json::error_handler_t::replace) + '\n'
                                   : tester_tables(report));
    std::fflush(stdout);
    return 0;
}

} // namespace meshtree::bench
