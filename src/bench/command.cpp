#include "bench/command.hpp"

#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <utility>

#include <unistd.h>

#include "bench/lists.hpp"
#include "bench/results.hpp"
#include "bench/tester/command.hpp"
#include "eal.hpp"
#include "lab/interruption.hpp"
#include "lab/process.hpp"
#include "runtime/pages.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t most_hosts = 1U << 27;
constexpr std::uint32_t most_flows = 64'000;
constexpr std::size_t hugepage_bytes_needed = std::size_t{256} << 20;

struct Plan {
    std::vector<Workload> workloads;
    std::vector<Program> programs;
    Setting setting{.time = 1s, .patience = 60s};
    unsigned rounds = 3;
    bool json = false;
    bool csv = false;
};

/// Replaces each workload by one for each of the values.
template <typename Value>
void vary(std::vector<Workload>& workloads, Value Workload::* part, const std::vector<Value>& values) {
    for (Workload workload : std::exchange(workloads, {})) {
        for (const Value value : values) {
            workload.*part = value;
            workloads.push_back(workload);
        }
    }
}

std::optional<std::filesystem::path> find_program(const std::string& name) {
    if (name.find('/') != std::string::npos) {
        return access(name.c_str(), X_OK) == 0 ? std::optional{name} : std::nullopt;
    }
    std::istringstream folders{std::getenv("PATH")};
    for (std::string folder; std::getline(folders, folder, ':');) {
        if (auto path = find_program(fmt::format("{}/{}", folder.empty() ? "." : folder, name))) {
            return path;
        }
    }
    return std::nullopt;
}

std::optional<Program> find_testpmd() {
    if (const auto path = find_program("dpdk-testpmd")) {
        return Program{Program::Kind::testpmd, *path};
    }
    fmt::print(stderr, "There are no ratios without dpdk-testpmd, which is in the package dpdk-dev.\n");
    return std::nullopt;
}

std::vector<Program> choose_programs(std::span<const std::string> peers) {
    std::vector<Program> programs{{Program::Kind::meshtreed, lab::program_folder() / "meshtreed"}};
    for (const std::string& peer : peers) {
        const auto path = find_program(peer);
        if (!path) {
            throw std::invalid_argument{
                fmt::format("--peer: '{}' is not a program; see bench/peers/ for one", peer)};
        }
        programs.push_back({Program::Kind::peer, *path});
    }
    return programs;
}

std::optional<Plan> parse_plan(std::span<const std::string> args) {
    Plan plan;
    std::vector<Traffic> traffic;
    std::vector<std::uint32_t> hosts;
    std::vector<std::uint32_t> sizes;
    std::vector<Addresses> addresses;
    std::vector<std::uint32_t> ports;
    std::vector<std::uint32_t> bursts;
    std::vector<std::uint32_t> flows;
    std::vector<Vlans> vlans;
    std::vector<Policy> policies;
    std::vector<Headers> headers;
    std::vector<std::string> options;
    std::vector<std::string> peers;
    unsigned workers = 1;
    bool alone = false;

    CommandLine line{
        "meshtree bench", "[OPTIONS] [-- EAL-ARGS]",
        "Measures meshtreed on in-process ports, in turn with dpdk-testpmd, which looks nothing up\n"
        "and so is the ceiling. Every combination of the lists is run. EAL-ARGS go to meshtreed.\n"
        "To test any switch through two real ports, see 'meshtree bench rfc2544 --help'."};
    const auto any_size = [](const std::string& text) { return parse_size(text, largest_jumbo_size); };
    // clang-format off
    line.add()
        ("traffic", list_value(&traffic, "local", one_of<Traffic>(traffic_names)),
         "local, ingress, egress, transit, ecmp, broadcast or churn")
        ("hosts", list_value(&hosts, "1024,65536,1048576", number_from(2, most_hosts)), "how many, over all ports")
        ("size", list_value(&sizes, "64", any_size), "64 to 9234 bytes with the FCS and without any tag, or imix")
        ("addresses", list_value(&addresses, "random", one_of<Addresses>(addresses_names)),
         "random: scattered, and a random pair in each frame; sequential: consecutive, and taken in turn")
        ("ports", list_value(&ports, "4", number_from(2, most_ports)), "2 to 32")
        ("burst", list_value(&bursts, "64", number_from(1, largest_burst)), "the most frames that a port gives at once, up to 64")
        ("flows", list_value(&flows, "0", number_from(0, most_flows)),
         "UDP flows over IPv4 between each two hosts; 0 for Ethernet headers alone")
        ("vlan", list_value(&vlans, "none", one_of<Vlans>(vlans_names)), "of the host ports: none, access, trunk or trunk-to-access")
        ("policy", list_value(&policies, "none", one_of<Policy>(policy_names)), "of the host ports: none, host-limit or static-hosts")
        ("headers", list_value(&headers, "hot", one_of<Headers>(headers_names)),
         "hot: just written by the worker's core; cold: no longer in its caches, and beside testpmd's macswap")
        ("option", po::value(&options)->value_name("NAME[=VALUE]"),
         "one of meshtreed's, without its dashes, as in storm-limit=net_null0=1000; repeatable")
        ("workers", number_value(&workers, 1, max_queues), "worker cores")
        ("protocol", po::value(&plan.setting.protocol)->value_name("NAME")->default_value(plan.setting.protocol),
         ("meshtreed's: " + protocols::names()).c_str())
        ("rounds", number_value(&plan.rounds, 1, 1000), "measurements of each program on each case")
        ("time", duration_value(&plan.setting.time), "of one measurement")
        ("timeout,patience", duration_value(&plan.setting.patience), "for a program to start, and to learn the hosts (also --patience)")
        ("peer", po::value(&peers)->value_name("PROGRAM"), "also measure the switch that this starts; repeatable")
        ("no-testpmd", po::bool_switch(&alone), "leave testpmd out")
        ("json", po::bool_switch(&plan.json), "print JSON")
        ("csv", po::bool_switch(&plan.csv), "print CSV");
    // clang-format on
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (plan.setting.time < 1ms) {
        throw std::invalid_argument{"--time: measure for 1ms or more"};
    }
    if (plan.json && plan.csv) {
        throw std::invalid_argument{"give --json or --csv, not both"};
    }
    for (const std::string& option : options) {
        plan.setting.options.push_back(option.starts_with("--") ? option : "--" + option);
    }
    plan.setting.eal_arguments.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    plan.setting.hugepages = dataplane::hugepages_available(hugepage_bytes_needed);
    choose_cpus(plan.setting, workers);
    lab::extend_path();
    plan.programs = choose_programs(peers);
    plan.setting.testpmd = alone ? std::nullopt : find_testpmd();
    plan.workloads.resize(1);
    vary(plan.workloads, &Workload::traffic, traffic);
    vary(plan.workloads, &Workload::hosts, hosts);
    vary(plan.workloads, &Workload::size, sizes);
    vary(plan.workloads, &Workload::addresses, addresses);
    vary(plan.workloads, &Workload::ports, ports);
    vary(plan.workloads, &Workload::burst, bursts);
    vary(plan.workloads, &Workload::flows, flows);
    vary(plan.workloads, &Workload::vlans, vlans);
    vary(plan.workloads, &Workload::policy, policies);
    vary(plan.workloads, &Workload::headers, headers);
    for (Workload& workload : plan.workloads) {
        workload.hosts -= line.given("hosts") ? 0 : workload.hosts % workload.ports;
        workload.check();
        if (workload.traffic == Traffic::ecmp &&
            !protocols::find(plan.setting.protocol).traits.announces_hosts) {
            throw std::invalid_argument{fmt::format(
                "--traffic ecmp needs neighbours that announce their hosts, which those of {} do not",
                plan.setting.protocol)};
        }
    }
    return plan;
}

void show_progress(const std::string& text) {
    if (isatty(STDERR_FILENO) != 0) {
        fmt::print(stderr, "\r\033[K{}", text);
    }
}

/// To another switch, a mesh port is just a port, and a newcomer would never age out. Nor can it be told of
/// more ports, or of their policies and MTU.
bool suits_a_peer(const Workload& workload) {
    return (workload.traffic == Traffic::local || workload.traffic == Traffic::broadcast) &&
           workload.ports == default_ports && workload.vlans == Vlans::none &&
           workload.policy == Policy::none && workload.size <= largest_standard_size;
}

std::vector<Series> measure(const Plan& plan) {
    std::vector<Series> results;
    for (const Workload& workload : plan.workloads) {
        for (const Program& program : plan.programs) {
            if (suits_a_peer(workload) || program.kind != Program::Kind::peer) {
                results.push_back({workload, program});
            }
        }
    }
    const lab::Interruption interruption;
    for (unsigned round = 1; round <= plan.rounds; ++round) {

        for (Series& series : results) {
            show_progress(fmt::format("round {} of {}: {}, {} hosts, {}", round, plan.rounds,
                                      series.workload.traffic_name(), series.workload.hosts,
                                      series.program.name()));
            const auto sample =
                series.learned ? run_trial(series.program, series.workload, plan.setting) : std::nullopt;
            show_progress("");
            series.learned = sample.has_value();
            if (sample) {
                series.samples.push_back(*sample);
            }
        }
    }
    return results;
}

void check_delivery(const Series& series) {
    if (!series.learned) {
        throw std::runtime_error{
            fmt::format("meshtreed did not learn {} hosts in time; raise --timeout", series.workload.hosts)};
    }
    for (const Sample& sample : series.samples) {
        if (sample.strays + sample.lost > 0) {
            throw std::runtime_error{fmt::format(
                "meshtreed misdelivered or lost {} frames ({} and {}, with {} hosts); if the machine "
                "was not overloaded, please report it",
                series.workload.traffic_name(), sample.strays, sample.lost, series.workload.hosts)};
        }
    }
}

} // namespace

int run(std::span<const std::string> args) {
    if (!args.empty() && args.front() == "rfc2544") {
        return run_tester(args.subspan(1));
    }
    const std::optional<Plan> plan = parse_plan(args);
    if (!plan) {
        return 0;
    }
    const std::vector<Series> results = measure(*plan);
    if (plan->json) {
        fmt::print("{}", results_json(results, plan->setting));
    } else if (plan->csv) {
        fmt::print("{}", results_csv(results, plan->setting));
    } else {
        fmt::print(
            "{}\nMedians of {} rounds on in-process ports, not NICs; workers: {}, with {}; hugepages: {}. "
            "RATIO is to testpmd.\n",
            results_table(results), plan->rounds, plan->setting.worker_cpus.size(),
            to_string(dataplane::widest_simd(plan->setting.eal_arguments)),
            plan->setting.hugepages ? "reserved" : "none reserved");
    }
    std::fflush(stdout);
    for (const Series& series : results) {
        if (series.program.kind == Program::Kind::meshtreed) {
            check_delivery(series);
        }
    }
    return 0;
}

} // namespace meshtree::bench
