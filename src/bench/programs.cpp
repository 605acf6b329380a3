#include "bench/programs.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>
#include <sched.h>

#include "bench/traffic/addresses.hpp"
#include "common/duration.hpp"
#include "lab/process.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::bench {
namespace {

using Words = std::vector<std::string>;

constexpr std::uint32_t most_static_hosts = 1024;

void append(Words& words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
}

std::string traffic_library() {
    for (const char* folder : {"src/bench", MESHTREE_LIBRARY_FOLDER}) {
        if (const auto path = lab::program_folder() / folder / "libmeshtree-traffic.so"; exists(path)) {
            return path;
        }
    }
    throw std::runtime_error{"libmeshtree-traffic.so is missing; build it with tools/build"};
}

std::string lcores(const Setting& setting) {
    std::string text = fmt::format("--lcores=0@{}", setting.control_cpu);
    for (std::size_t worker = 0; worker < setting.worker_cpus.size(); ++worker) {
        text += fmt::format(",{}@{}", worker + 1, setting.worker_cpus[worker]);
    }
    return text;
}

std::size_t room_for(const Workload& workload) {
    // They come in every other turn at most, and stay for a third longer than the ageing time.
    const std::size_t newcomers = churn_per_second * (churn_ageing_time / std::chrono::seconds{1});
    return workload.hosts + (workload.traffic == Traffic::churn ? newcomers : 0);
}

/// The hosts', or 0 if the usual one is enough.
std::uint32_t jumbo_mtu(const Workload& workload) {
    return workload.size > largest_standard_size ? workload.size - ethernet_header_size - fcs_size : 0;
}

Words host_port_arguments(const Workload& workload, PortId port, const std::string& name) {
    Words words{"--host-port", name};
    if (workload.vlans != Vlans::none) {
        append(words, {workload.tagged_ports().contains(port) ? "--trunk-vlans" : "--access-vlan",
                       fmt::format("{}={}", name, traffic_vlan)});
    }
    if (workload.policy == Policy::host_limit) {
        append(words, {"--host-limit", fmt::format("{}={}", name, room_for(workload))});
    }
    const std::uint32_t stride = address_stride(workload.addresses == Addresses::random, workload.ports);
    const std::uint32_t hosts = workload.policy == Policy::static_hosts && index(port) < workload.ports
                                    ? std::min(workload.hosts, most_static_hosts) / workload.ports
                                    : 0;
    for (std::uint32_t nth = 0; nth < hosts; ++nth) {
        append(words,
               {"--static-host",
                fmt::format("{}={}{}", name, to_string(host_mac(host_suffix(nth, index(port), stride))),
                            workload.vlans != Vlans::none ? fmt::format("@{}", traffic_vlan) : "")});
    }
    return words;
}

Words meshtreed_arguments(const Workload& workload, const Setting& setting,
                          const std::filesystem::path& folder) {
    const bool churn = workload.traffic == Traffic::churn;
    Words words{"--protocol",
                setting.protocol,
                "--mac",
                to_string(switch_mac),
                "--socket",
                socket_in(folder),
                "--max-hosts",
                std::to_string(room_for(workload)),
                "--hello-interval",
                format_duration(hello_interval)};
    for (const PortId port : PortSet::first(workload.ports + (churn ? 1 : 0))) {
        const std::string name = fmt::format("net_null{}", index(port));
        append(words, {"--port", name});
        append(words, workload.mesh_ports().contains(port) ? Words{"--mesh-port", name}
                                                           : host_port_arguments(workload, port, name));
    }
    if (jumbo_mtu(workload) != 0) {
        append(words, {"--mtu", std::to_string(jumbo_mtu(workload))});
    }
    if (churn) {
        append(words, {"--ageing-time", format_duration(churn_ageing_time)});
    }
    append(words, setting.options);
    append(words, {"--", lcores(setting), setting.hugepages ? "--in-memory" : "--no-huge"});
    append(words, setting.eal_arguments);
    return words;
}

/// The settings in which testpmd was found to be fastest.
Words testpmd_arguments(const Workload& workload, const Setting& setting) {
    const std::size_t workers = setting.worker_cpus.size();
    Words words{lcores(setting), "--no-pci", "--no-telemetry"};
    append(words, setting.hugepages ? Words{"--in-memory"} : Words{"--no-huge", "--no-shconf", "-m", "512"});
    for (unsigned port = 0; port < workload.ports; ++port) {
        words.push_back(fmt::format("--vdev=net_null{}", port));
    }
    append(words,
           {"--", fmt::format("--forward-mode={}", testpmd_mode(workload)), "--auto-start", "--burst=64",
            "--mbcache=512", "--no-flush-rx", "--no-mlockall", "--disable-link-check",
            fmt::format("--total-num-mbufs={}", 4096 * (workers + 1)), fmt::format("--nb-cores={}", workers),
            fmt::format("--rxq={}", workers), fmt::format("--txq={}", workers)});
    if (jumbo_mtu(workload) != 0) {
        words.push_back(fmt::format("--mbuf-size={}", workload.size + 1024));
    }
    if (!setting.hugepages) {
        append(words, {"--mp-alloc=anon",
                       "--no-iova-contig"}); // Or each mbuf starts a page, at a third of the speed.
    }
    return words;
}

} // namespace

std::string Program::name() const {
    return kind == Kind::testpmd ? "testpmd" : path.filename().string();
}

void choose_cpus(Setting& setting, unsigned workers) {
    cpu_set_t allowed{};
    checked(sched_getaffinity(0, sizeof allowed, &allowed), "cannot read the CPU affinity");
    std::vector<unsigned> cpus;
    for (unsigned cpu = 0; cpu < RTE_MAX_LCORE; ++cpu) {
        if (CPU_ISSET(cpu, &allowed)) {
            cpus.push_back(cpu);
        }
    }
    if (workers > cpus.size()) {
        throw std::runtime_error{fmt::format("{} workers need a CPU each, and there are {}; lower --workers",
                                             workers, cpus.size())};
    }
    setting.control_cpu = cpus.front();
    setting.worker_cpus.assign(cpus.end() - workers, cpus.end());
}

std::filesystem::path socket_in(const std::filesystem::path& folder) {
    return folder / "switch.sock";
}

Words command_for(const Program& program, const Workload& workload, const Setting& setting,
                  const std::filesystem::path& folder, const std::string& shared) {
    Words words{"env", fmt::format("{}={}", shared_memory_variable, shared),
                "RUNTIME_DIRECTORY=" + folder.string()};
    if (program.kind == Program::Kind::peer) {
        append(words, {"MESHTREE_BENCH_PRELOAD=" + traffic_library(),
                       fmt::format("MESHTREE_BENCH_CONTROL_CPU={}", setting.control_cpu),
                       fmt::format("MESHTREE_BENCH_WORKER_CPUS={}", fmt::join(setting.worker_cpus, ",")),
                       fmt::format("MESHTREE_BENCH_HUGEPAGES={:d}", setting.hugepages),
                       fmt::format("MESHTREE_BENCH_HOSTS={}", room_for(workload)), program.path});
        return words;
    }
    append(words, {"LD_PRELOAD=" + traffic_library(), program.path});
    append(words, program.kind == Program::Kind::testpmd ? testpmd_arguments(workload, setting)
                                                         : meshtreed_arguments(workload, setting, folder));
    return words;
}

} // namespace meshtree::bench
