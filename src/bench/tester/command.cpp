#include "bench/tester/command.hpp"

#include <cmath>
#include <cstdio>
#include <thread>

#include <nlohmann/json.hpp>

#include "bench/lists.hpp"
#include "bench/tester/search.hpp"
#include "bench/tester/tester.hpp"
#include "common/duration.hpp"
#include "common/table.hpp"
#include "eal.hpp"
#include "lab/interruption.hpp"
#include "ports/port_table.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;
using Json = nlohmann::ordered_json;

constexpr unsigned preamble_and_gap = 20;
constexpr double least_rate = 100;
constexpr double learning_rate = 20'000;
constexpr unsigned pool_size = 4096;

struct Options {
    dataplane::Config dataplane{.poll = dataplane::PollMode::busy};
    std::vector<std::uint32_t> sizes;
    std::uint32_t megabits = 0;
    std::uint32_t hosts = 64;
    unsigned resolution = 1;
    Duration time = 10s;
    Duration wait = 2s;
    Duration patience = 60s;
    bool json = false;
};

std::optional<Options> parse_options(std::span<const std::string> args) {
    Options options;
    const auto parse_size = [](const std::string& text) {
        return static_cast<std::uint32_t>(parse_number(text, 64, 1518));
    };
    CommandLine line{
        "meshtree bench rfc2544", "--port P --port P [OPTIONS] [-- EAL-ARGS]",
        "Finds the highest rate, both ways at once, at which the switch between two ports loses no frame,\n"
        "and the latency at that rate. It sends at up to line rate: never use it on a live network."};
    // clang-format off
    line.add()
        ("port", po::value(&options.dataplane.ports)->value_name("P"), "spelt as for meshtreed; twice")
        ("size", list_value(&options.sizes, "64,128,256,512,1024,1280,1518", parse_size), "in bytes, with the FCS")
        ("line-rate", number_value(&options.megabits, 0, 10'000'000), "in Mb/s, where the search starts; 0 for the links' speed")
        ("hosts", number_value(&options.hosts, 1, 1U << 24), "addresses on each side")
        ("time", duration_value(&options.time), "of a trial; the RFC asks for 60s")
        ("wait", duration_value(&options.wait), "for the last frames of a trial")
        ("resolution", number_value(&options.resolution, 1, 100), "of the search, in per cent of the result")
        ("timeout,patience", duration_value(&options.patience), "for the links to come up and the switch to forward (also --patience)")
        ("json", po::bool_switch(&options.json), "print JSON");
    // clang-format on
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (options.dataplane.ports.size() != 2) {
        throw std::invalid_argument{"name two ports, each with --port, that lead to the switch under test"};
    }
    if (options.time < 10ms) {
        throw std::invalid_argument{"--time: a trial lasts 10ms or more"};
    }
    options.dataplane.eal_arguments.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    return options;
}

/// Throws `failure` when patience runs out.
void keep_trying(const Options& options, std::string_view failure, const std::function<bool()>& attempt) {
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
std::uint32_t line_rate(const Options& options, const dataplane::PortTable& ports) {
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

Json percentiles(std::vector<Duration>& latencies) {
    if (latencies.empty()) {
        return nullptr;
    }
    std::ranges::sort(latencies);
    const auto at = [&](double share) {
        const auto rank = static_cast<std::size_t>(std::ceil(share * static_cast<double>(latencies.size())));
        return std::chrono::duration<double, std::micro>{latencies[std::max<std::size_t>(rank, 1) - 1]}
            .count();
    };
    return {{"min", at(0)}, {"p50", at(0.5)}, {"p99", at(0.99)}, {"p99_9", at(0.999)}, {"max", at(1)}};
}

Json test_size(Tester& tester, const Options& options, std::uint32_t size, double megabits) {
    const double highest = megabits * 1e6 / 8 / (size + preamble_and_gap);
    Json trials = Json::array();
    std::vector<Duration> latencies;
    const char* limit = "line rate";
    const double rate = search_throughput(
        std::min(least_rate, highest), highest, options.resolution / 100.0, [&](double tried) {
            // As the RFC asks, each trial follows frames from every address, in case the switch has forgotten
            // one.
            keep_trying(options, "no frames passed between the ports without loss", [&] {
                const Outcome learning =
                    tester.run({size, std::min(learning_rate, highest), options.hosts, 200ms});
                return learning.intact && learning.received == std::uint64_t{2} * options.hosts;
            });
            const auto frames = static_cast<std::uint64_t>(
                std::ceil(tried * std::chrono::duration<double>{options.time}.count()));
            Outcome outcome = tester.run({size, tried, frames, options.wait});
            const bool passed = outcome.intact && outcome.on_time;
            const char* verdict = passed                            ? "passed"
                                  : outcome.intact                  ? "tester"
                                  : outcome.received < outcome.sent ? "loss"
                                                                    : "duplicates";
            fmt::print(stderr, "{} bytes at {:.0f} frames/s each way: {} sent, {} received{}\n", size, tried,
                       outcome.sent, outcome.received,
                       outcome.on_time ? "" : "; the ports could not send that fast");
            trials.push_back({{"frames_per_second", 2 * tried},
                              {"sent", outcome.sent},
                              {"received", outcome.received},
                              {"verdict", verdict}});
            if (passed) {
                latencies = std::move(outcome.latencies);
            } else {
                limit = verdict;
            }
            return passed;
        });
    return {
        {"size", size},        {"frames_per_second", 2 * rate},        {"share_of_line_rate", rate / highest},
        {"limited_by", limit}, {"latency_us", percentiles(latencies)}, {"trials", std::move(trials)}};
}

std::string table_of(const Json& results) {
    Table table{{"SIZE", "MPPS", "OF-LINE", "LIMIT", "MIN", "P50", "P99", "P99.9", "MAX"}};
    for (const Json& result : results) {
        std::vector<std::string> row{
            result.at("size").dump(),
            fmt::format("{:.3f}", result.at("frames_per_second").get<double>() / 1e6),
            fmt::format("{:.1f}%", result.at("share_of_line_rate").get<double>() * 100),
            result.at("limited_by")};
        for (const Json& latency : result.at("latency_us")) {
            row.push_back(fmt::format("{:.1f}us", latency.get<double>()));
        }
        row.resize(9, "-");
        table.add_row(std::move(row));
    }
    return table.text();
}

} // namespace

int run_tester(std::span<const std::string> args) {
    const std::optional<Options> options = parse_options(args);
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

    Tester tester{ports[port_at(0)], ports[port_at(1)], pool, options->hosts};
    Json results = Json::array();
    for (const std::uint32_t size : options->sizes) {
        results.push_back(test_size(tester, *options, size, megabits));
    }
    if (options->json) {
        const Json all{
            {"line_rate_megabits", megabits}, {"time_ms", options->time / 1ms}, {"results", results}};
        fmt::print("{}\n", all.dump(2));
    } else {
        fmt::print("{}\nBoth ways together, without loss for {}. Latencies are at that rate, and include the "
                   "tester's.\n",
                   table_of(results), format_duration(options->time));
    }
    std::fflush(stdout);
    return 0;
}

} // namespace meshtree::bench
