#include "daemon/config/advice.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "eal.hpp"
#include "runtime/drivers.hpp"
#include "runtime/eal_arguments.hpp"
#include "runtime/lcores.hpp"

namespace meshtree::daemon {
namespace {

namespace fs = std::filesystem;
using namespace dataplane;

unsigned long number_in(const std::string& text) {
    return std::strtoul(text.c_str(), nullptr, 10);
}

bool overlap(const CpuSet& a, const CpuSet& b) {
    return std::ranges::any_of(a, [&](unsigned cpu) { return b.contains(cpu); });
}

class Adviser {
public:
    Adviser(const Config& config, std::span<const PortSpec> ports, fs::path root)
        : config_{config}, ports_{ports}, root_{std::move(root)},
          threads_{cpus_by_thread(config.eal_arguments)} {
        for (std::size_t worker = 1; worker < threads_.size(); ++worker) {
            workers_.insert(threads_[worker].begin(), threads_[worker].end());
        }
    }

    std::vector<std::string> advise() && {
        for (const PortSpec& port : ports_) {
            switch (port.kind) {
            case PortKind::kernel:
                check_interface(port.name);
                break;
            case PortKind::pci:
                check_device(port.pci());
                break;
            case PortKind::virtual_device:
                check_virtual_driver(port.name);
                break;
            case PortKind::local:
            case PortKind::vhost_user:
                break;
            }
        }
        check_hugepages();
        check_cores();
        return std::move(lines_);
    }

private:
    template <typename... Arguments>
    void say(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
        lines_.push_back(fmt::format(format, std::forward<Arguments>(arguments)...));
    }

    fs::path node_folder(int node) const {
        return root_ / fmt::format("sys/devices/system/node/node{}", node);
    }
    CpuSet cpus_in(const std::string& file) const {
        return parse_cpu_list(read_attribute(root_ / "sys/devices/system/cpu" / file));
    }

    void check_interface(const std::string& name) {
        std::error_code virtual_interface;
        fs::path device = fs::canonical(root_ / "sys/class/net" / name / "device", virtual_interface);
        if (device.filename().string().starts_with("virtio")) {
            device = device.parent_path();
        }
        if (const PciDevice pci{device.filename(), root_}; !device.empty() && pci.exists()) {
            say("{}: the kernel copies each of its frames; name its PCI device, {}, as the port", name,
                pci.address());
        }
    }

    void check_device(const PciDevice& device) {
        const std::string& name = device.address();
        for (const std::string& obstacle : device.obstacles()) {
            say("{}: {}", name, obstacle);
        }
        if (device.on_uio()) {
            say("{}: on {} no IOMMU guards memory from it, and it cannot wake a worker; {}bind it to "
                "vfio-pci",
                name, device.driver(),
                device.iommu_group() ? "" : "boot with 'intel_iommu=on iommu=pt', and ");
        }
        const unsigned long lanes = number_in(device.attribute("current_link_width"));
        if (const unsigned long most = number_in(device.attribute("max_link_width"));
            lanes > 0 && lanes < most) {
            say("{}: it has {} of its {} PCIe lanes; move it to a wider slot", name, lanes, most);
        }
        const std::string local = read_attribute(node_folder(device.node()) / "cpulist");
        if (!local.empty() && !workers_.empty() && !overlap(workers_, parse_cpu_list(local))) {
            say("{}: it is on NUMA node {}, and no worker is; name one of CPUs {} with -l", name,
                device.node(), local);
        }
    }

    /// The driver's name follows "net_" or "eth_", or nothing.
    void check_virtual_driver(const std::string& name) {
        for (const char* driver :
             {"af_packet", "af_xdp", "memif", "null", "pcap", "tap", "vhost", "virtio"}) {
            if (name.find(driver) <= 4 && !driver_installed(driver)) {
                say("{}: DPDK's {} driver is missing; install {}", name, driver, driver_package(driver));
            }
        }
    }

    void check_hugepages() {
        if (has_option(config_.eal_arguments, {"--no-huge"})) {
            return say("--no-huge keeps the buffers out of hugepages; leave it out");
        }
        std::map<int, std::vector<PortSpec>> by_node;
        for (const PortSpec& port : ports_) {
            by_node[port.kind == PortKind::pci ? port.pci().node() : -1].push_back(port);
        }
        for (const auto& [node, ports] : by_node) {
            const fs::path folder = (node < 0 ? root_ / "sys/kernel/mm" : node_folder(node)) / "hugepages";
            const auto megabytes = [&](const char* count) {
                return 2 * number_in(read_attribute(folder / "hugepages-2048kB" / count)) +
                       1024 * number_in(read_attribute(folder / "hugepages-1048576kB" / count));
            };
            const std::size_t needed = megabytes_needed(ports, config_.mtu);
            if (const std::size_t free = megabytes("free_hugepages"); free < needed) {
                const std::size_t reserved =
                    2 * number_in(read_attribute(folder / "hugepages-2048kB/nr_hugepages"));
                say("{} MB of hugepages are free{}, and {} MB are needed; run 'dpdk-hugepages.py "
                    "{}--pagesize 2M "
                    "--reserve {}M'",
                    free, node < 0 ? "" : fmt::format(" on NUMA node {}", node), needed,
                    node < 0 ? "" : fmt::format("--node {} ", node), reserved + needed - free);
            }
        }
    }

    void check_cores() {
        if (config_.poll != PollMode::busy) {
            say("idle workers sleep, and a burst can fill a queue before they wake; add '--poll busy'");
        }
        if (workers_.empty()) {
            return say("the one worker shares any CPU with other programs; give the control core and each "
                       "worker a CPU of its own, as in '-- -l 2,3'");
        }
        check_sharing();
        CpuSet exposed = workers_;
        std::erase_if(exposed,
                      [isolated = cpus_in("isolated")](unsigned cpu) { return isolated.contains(cpu); });
        if (!exposed.empty()) {
            say("other programs and timer ticks may run on the workers' CPU{1} {2}; boot with 'isolcpus={0} "
                "nohz_full={0} rcu_nocbs={0}'",
                fmt::to_string(fmt::join(workers_, ",")), exposed.size() == 1 ? "" : "s",
                fmt::join(exposed, ","));
        }
    }

    void check_sharing() {
        for (std::size_t worker = 1; worker < threads_.size(); ++worker) {
            CpuSet core = threads_[worker];
            for (const unsigned cpu : threads_[worker]) {
                core.merge(cpus_in(fmt::format("cpu{}/topology/thread_siblings_list", cpu)));
            }
            const auto shares = [&](const CpuSet& other) { return overlap(core, other); };
            if (std::any_of(threads_.begin(), threads_.begin() + static_cast<std::ptrdiff_t>(worker),
                            shares)) {
                say("the worker on CPU {} shares its core with another of the switch's threads; choose one "
                    "CPU "
                    "of each core in 'lscpu --extended'",
                    fmt::join(threads_[worker], ","));
            }
        }
    }

    const Config& config_;
    std::span<const PortSpec> ports_;
    fs::path root_;
    std::vector<CpuSet> threads_; ///< The control core's is the first.
    CpuSet workers_;
    std::vector<std::string> lines_;
};

} // namespace

std::vector<std::string> line_rate_advice(const Config& config, std::span<const PortSpec> ports,
                                          const fs::path& root) {
    return Adviser{config, ports, root}.advise();
}

} // namespace meshtree::daemon
