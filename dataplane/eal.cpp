#include "eal.hpp"

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <stdexcept>

#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_hypervisor.h>
#include <rte_lcore.h>
#include <sched.h>

#include "meshtree/descriptor.hpp"
#include "ports/port_spec.hpp"
#include "runtime/dpdk_log.hpp"
#include "runtime/drivers.hpp"
#include "runtime/eal_arguments.hpp"
#include "runtime/hidden_output.hpp"
#include "runtime/pages.hpp"
#include "runtime/tsc_calibration.hpp"

namespace meshtree::dataplane {
namespace {

/// EAL makes a run-time directory even when it has no file to put there, unless it cannot.
class NoRuntimeDirectory {
public:
    NoRuntimeDirectory() {
        if (const char* value = std::getenv(variable)) {
            before_ = value;
        }
        setenv(variable, "/dev/null", 1);
    }
    ~NoRuntimeDirectory() { before_ ? setenv(variable, before_->c_str(), 1) : unsetenv(variable); }

private:
    static constexpr const char* variable = "RUNTIME_DIRECTORY";
    std::optional<std::string> before_;
};

EalFacts gather_facts(std::span<const PortSpec> ports, std::uint32_t mtu) {
    EalFacts facts;
    cpu_set_t allowed{};
    checked(sched_getaffinity(0, sizeof allowed, &allowed), "cannot read the CPU affinity");
    for (unsigned cpu = 0; cpu < RTE_MAX_LCORE; ++cpu) {
        if (CPU_ISSET(cpu, &allowed)) {
            facts.cpus.push_back(cpu);
        }
    }
    for (const PortSpec& port : ports) {
        facts.pci_ports |= port.kind == PortKind::pci;
        facts.dma_ports |= port.uses_dma();
        facts.physical_addresses |= port.kind == PortKind::pci && port.pci().needs_physical_addresses();
    }
    facts.megabytes = megabytes_needed(ports, mtu);
    facts.hugepages_free = hugepages_available(facts.megabytes << 20);
    facts.netvsc = rte_hypervisor_get() == RTE_HYPERVISOR_HYPERV && driver_installed("vdev_netvsc");
    return facts;
}

std::string remedy(int error, std::span<const std::string> given) {
    if (!has_option(given, {"--no-huge"}) &&
        has_option(given, {"--in-memory", "--huge-dir", "--socket-mem", "--numa-mem"}) &&
        (error == EACCES || error == ENOMEM)) {
        return "reserve hugepages (sysctl vm.nr_hugepages), or leave the memory options out";
    }
    if (error == ENOMEM) {
        return "there is too little memory; free some, or raise the limit on address space";
    }
    return given.empty() ? "add '-- --log-level=debug' to see DPDK's log"
                         : "check the EAL arguments after '--'";
}

void start_eal(std::vector<std::string> arguments, std::span<const std::string> given) {
    std::optional<NoRuntimeDirectory> no_directory;
    if (has_option(arguments, {"--in-memory", "--no-shconf"}) && !has_option(arguments, {"--telemetry"})) {
        no_directory.emplace();
    }
    DpdkErrors errors;
    std::optional<HiddenOutput> hidden;
    if (!has_option(given, {"--log-level", "--help", "-h"})) {
        capture_dpdk_log();
        hidden.emplace(errors);
    }

    std::string program = "meshtree";
    std::vector<char*> argv{program.data()};
    for (std::string& argument : arguments) {
        argv.push_back(argument.data());
    }
    argv.push_back(nullptr);
    const QuickTscCalibration quick;
    const int used = rte_eal_init(static_cast<int>(argv.size() - 1), argv.data());
    if (used < 0) {
        const int error = rte_errno;
        const auto option_error = hidden ? hidden->option_error(program) : std::nullopt;
        throw std::runtime_error{fmt::format(
            "cannot start DPDK: {}; {}", option_error.value_or(errors.take(error)), remedy(error, given))};
    }
    if (static_cast<std::size_t>(used) < arguments.size()) {
        throw std::runtime_error{fmt::format(
            "'{}' is not an EAL argument; the switch's own options go before '--'", argv.at(used + 1))};
    }
}

} // namespace

Simd widest_simd(std::span<const std::string> given) {
    const unsigned long bits = simd_bit_limit(given);
    std::vector<Simd> available = available_simd();
    std::erase_if(available, [&](Simd simd) { return 64U << static_cast<unsigned>(simd) > bits; });
    return available.empty() ? Simd::scalar : available.back();
}

std::size_t megabytes_needed(std::span<const PortSpec> ports, std::uint32_t mtu) {
    const bool jumbo = mtu > 2000;
    std::size_t megabytes = 48;
    for (const PortSpec& port : ports) {
        // A virtual device is likely to need large buffers, and the others only more of them.
        const std::size_t growth = !jumbo ? 1 : port.kind == PortKind::virtual_device ? mtu / 2000 + 1 : 2;
        megabytes += growth * (port.uses_dma() ? 64 : port.is_interface() ? 2 : 16);
    }
    return megabytes + (jumbo ? 48 : 0);
}

Eal::Eal(const Config& config)
    : arguments_{
          complete_eal_arguments(config.eal_arguments, gather_facts(parse_ports(config.ports), config.mtu))} {
    start_eal(arguments_, config.eal_arguments);
    unsigned lcore = 0;
    RTE_LCORE_FOREACH_WORKER(lcore) {
        worker_lcores_.push_back(lcore);
    }
    if (worker_lcores_.empty()) {
        rte_eal_cleanup();
        throw std::runtime_error{"the EAL arguments leave no core for a worker; name at least two, as in "
                                 "'-l 0,1', or put two threads on one with --lcores '(0,1)@0'"};
    }
    simd_ = widest_simd(config.eal_arguments);
}

Eal::~Eal() {
    rte_eal_cleanup();
}

} // namespace meshtree::dataplane
