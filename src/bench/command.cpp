#include "bench/command.hpp"

#include <cstdio>
#include <cstdlib>
#include <sstream>

#include <unistd.h>

#include "bench/lists.hpp"
#include "bench/results.hpp"
#include "bench/tester/command.hpp"
#include "lab/interruption.hpp"
#include "lab/process.hpp"
#include "runtime/pages.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t most_hosts = 1U << 27;
constexpr std::size_t hugepage_bytes_needed = std::size_t{256} << 20;

struct Plan {
    std::vector<Workload> workloads;
    std::vector<Program> programs;
    Setting setting{.time = 1s, .patience = 60s};
    unsigned rounds = 3;
    bool json = false;
};

std::uint32_t parse_hosts(const std::string& text) {
    const auto hosts = static_cast<std::uint32_t>(parse_number(text, traffic_ports, most_hosts));
    if (hosts % traffic_ports != 0) {
        throw std::invalid_argument{fmt::format("{} hosts cannot be dealt evenly over four ports; try {}",
                                                hosts, hosts - hosts % traffic_ports)};
    }
    return hosts;
}

std::uint32_t parse_size(const std::string& text) {
    return text == "imix" || text == "IMIX" ? imix : static_cast<std::uint32_t>(parse_number(text, 64, 1518));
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
    std::vector<std::string> peers;
    unsigned workers = 1;
    bool alone = false;

    CommandLine line{
        "meshtree bench", "[OPTIONS] [-- EAL-ARGS]",
        "Measures meshtreed on four in-process ports, in turn with dpdk-testpmd, which looks nothing up\n"
        "and so is the ceiling. Every combination of the lists is run. EAL-ARGS go to meshtreed.\n"
        "To test any switch through two real ports, see 'meshtree bench rfc2544 --help'."};
    // clang-format off
    line.add()
        ("traffic", list_value(&traffic, "local", one_of<Traffic>(traffic_names)),
         "local, ingress, egress, transit, broadcast or churn")
        ("hosts", list_value(&hosts, "1024,65536,1048576", parse_hosts), "how many, over all ports")
        ("size", list_value(&sizes, "64", parse_size), "64 to 1518 bytes with the FCS, or imix")
        ("addresses", list_value(&addresses, "random", one_of<Addresses>(addresses_names)),
         "random: scattered, and a random pair in each frame; sequential: consecutive, and taken in turn")
        ("workers", number_value(&workers, 1, max_queues), "worker cores")
        ("protocol", po::value(&plan.setting.protocol)->value_name("NAME")->default_value(plan.setting.protocol),
         ("meshtreed's: " + protocols::names()).c_str())
        ("rounds", number_value(&plan.rounds, 1, 1000), "measurements of each program on each case")
        ("time", duration_value(&plan.setting.time), "of one measurement")
        ("timeout,patience", duration_value(&plan.setting.patience), "for a program to start, and to learn the hosts (also --patience)")
        ("peer", po::value(&peers)->value_name("PROGRAM"), "also measure the switch that this starts; repeatable")
        ("no-testpmd", po::bool_switch(&alone), "leave testpmd out")
        ("json", po::bool_switch(&plan.json), "print JSON");
    // clang-format on
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (plan.setting.time < 1ms) {
        throw std::invalid_argument{"--time: measure for 1ms or more"};
    }
    plan.setting.eal_arguments.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    plan.setting.hugepages = dataplane::hugepages_available(hugepage_bytes_needed);
    choose_cpus(plan.setting, workers);
    lab::extend_path();
    plan.programs = choose_programs(peers);
    plan.setting.testpmd = alone ? std::nullopt : find_testpmd();
    for (const Traffic kind : traffic) {
        for (const std::uint32_t count : hosts) {
            for (const std::uint32_t size : sizes) {
                for (const Addresses order : addresses) {
                    plan.workloads.push_back({kind, count, size, order});
                }
            }
        }
    }
    return plan;
}

void show_progress(const std::string& text) {
    if (isatty(STDERR_FILENO) != 0) {
        fmt::print(stderr, "\r\033[K{}", text);
    }
}

std::vector<Series> measure(const Plan& plan) {
    std::vector<Series> results;
    for (const Workload& workload : plan.workloads) {
        for (const Program& program : plan.programs) {
            // To another switch, a mesh port is just a port, and a newcomer would never age out.
            const bool plain = workload.traffic == Traffic::local || workload.traffic == Traffic::broadcast;
            if (plain || program.kind != Program::Kind::peer) {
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
    if (std::ranges::any_of(series.samples,
                            [](const Sample& sample) { return sample.strays + sample.lost > 0; })) {
        throw std::runtime_error{
            fmt::format("meshtreed misdelivered or lost {} frames; if the machine was not "
                        "overloaded, please report it",
                        series.workload.traffic_name())};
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
    } else {
        fmt::print("{}\nMedians of {} rounds on in-process ports, not NICs; workers: {}; hugepages: {}. "
                   "RATIO is to testpmd.\n",
                   results_table(results), plan->rounds, plan->setting.worker_cpus.size(),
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
