#include "ports/pci_device.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <string_view>

#include <fmt/format.h>
#include <fnmatch.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "runtime/drivers.hpp"

namespace meshtree::dataplane {
namespace {

namespace fs = std::filesystem;

/// A driver that is not installed cannot say which devices are its own, but the kernel's for the same NIC
/// can.
constexpr auto dpdk_drivers_by_module = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"atlantic", "atlantic"}, {"bnx2x", "bnx2x"},    {"bnxt_en", "bnxt"},      {"cxgb4", "cxgbe"},
    {"e1000", "e1000"},       {"e1000e", "e1000"},   {"ena", "ena"},           {"enic", "enic"},
    {"gve", "gve"},           {"i40e", "i40e"},      {"iavf", "iavf"},         {"ice", "ice"},
    {"igb", "e1000"},         {"igbvf", "e1000"},    {"igc", "igc"},           {"ixgbe", "ixgbe"},
    {"ixgbevf", "ixgbe"},     {"mlx4_core", "mlx4"}, {"mlx5_core", "mlx5"},    {"nfp", "nfp"},
    {"qede", "qede"},         {"sfc", "sfc"},        {"virtio_pci", "virtio"}, {"vmxnet3", "vmxnet3"},
});

std::string link_name(const fs::path& link) {
    std::error_code absent;
    return read_symlink(link, absent).filename();
}

std::vector<fs::path> files_in(const fs::path& folder) {
    std::error_code absent;
    return {fs::directory_iterator{folder, absent}, {}};
}

/// DPDK drives these beside the kernel.
bool is_bifurcated(std::string_view driver) {
    return driver.starts_with("mlx") || driver == "mana";
}

} // namespace

std::string read_attribute(const fs::path& file) {
    std::string line;
    std::ifstream stream{file};
    std::getline(stream, line);
    return line;
}

PciDevice::PciDevice(std::string address, fs::path root)
    : address_{std::move(address)}, root_{std::move(root)} {}

bool PciDevice::exists() const {
    std::error_code absent;
    return fs::exists(folder(), absent);
}

std::string PciDevice::driver() const {
    return link_name(folder() / "driver");
}

bool PciDevice::bound_for_dpdk() const {
    const std::string name = driver();
    return name == "vfio-pci" || on_uio() || is_bifurcated(name);
}

bool PciDevice::needs_physical_addresses() const {
    // DPDK goes by this parameter, whether or not the device is behind an IOMMU.
    const fs::path no_iommu = root_ / "sys/module/vfio/parameters/enable_unsafe_noiommu_mode";
    return on_uio() || (driver() == "vfio-pci" && read_attribute(no_iommu) == "Y");
}

int PciDevice::node() const {
    const std::string text = attribute("numa_node");
    return text.empty() ? -1 : static_cast<int>(std::strtol(text.c_str(), nullptr, 10));
}

std::optional<std::string> PciDevice::iommu_group() const {
    const std::string group = link_name(folder() / "iommu_group");
    return group.empty() ? std::nullopt : std::optional{group};
}

unsigned PciDevice::msix_vectors() const {
    return std::ranges::count(files_in(folder() / "msi_irqs"), "msix", read_attribute);
}

std::optional<std::string> PciDevice::dpdk_driver() const {
    utsname kernel{};
    uname(&kernel);
    const std::string identity = attribute("modalias");
    std::ifstream aliases{root_ / "lib/modules" / kernel.release / "modules.alias"};
    for (std::string line; std::getline(aliases, line);) {
        if (!line.starts_with("alias pci:")) {
            continue;
        }
        const std::size_t start = line.find(' ') + 1;
        const std::size_t end = line.rfind(' ');
        for (const auto& [module, name] : dpdk_drivers_by_module) {
            if (line.substr(end + 1) == module &&
                fnmatch(line.substr(start, end - start).c_str(), identity.c_str(), 0) == 0) {
                return std::string{name};
            }
        }
    }
    return std::nullopt;
}

std::vector<std::string> PciDevice::obstacles() const {
    if (!attribute("class").starts_with("0x02")) {
        return {"it is not a NIC; 'dpdk-devbind.py --status-dev net' lists those"};
    }
    std::vector<std::string> found = binding_obstacles();
    const std::optional<std::string> name = dpdk_driver();
    if (name && !driver_installed(*name)) {
        found.push_back(fmt::format("DPDK's {} driver is missing; install {}", *name, driver_package(*name)));
    }
    const auto has_ddp = [&](const char* folder) {
        return !files_in(root_ / "lib/firmware" / folder / "intel/ice/ddp").empty();
    };
    if (name == "ice" && !has_ddp(".") && !has_ddp("updates")) {
        found.emplace_back("the ice driver needs its DDP package in /lib/firmware/intel/ice/ddp; install "
                           "firmware-misc-nonfree");
    }
    return found;
}

std::vector<std::string> PciDevice::binding_obstacles() const {
    if (bound_for_dpdk()) {
        if (needs_physical_addresses() && geteuid() != 0) {
            return {"without an IOMMU it needs physical addresses; run the switch as root"};
        }
        return driver() == "vfio-pci" ? vfio_obstacles() : std::vector<std::string>{};
    }
    const std::string bound = driver().empty() ? "no driver" : driver();
    if (!iommu_group()) {
        return {
            fmt::format("it is bound to {}, and the IOMMU is off; enable that in the firmware and boot with "
                        "'intel_iommu=on iommu=pt', or do without by 'dpdk-devbind.py --bind "
                        "uio_pci_generic {}'",
                        bound, address_)};
    }
    return {
        fmt::format("it is bound to {}; bind it with 'dpdk-devbind.py --bind vfio-pci {}'", bound, address_)};
}

std::vector<std::string> PciDevice::vfio_obstacles() const {
    std::vector<std::string> found;
    for (const fs::path& member : files_in(folder() / "iommu_group/devices")) {
        const std::string other = link_name(member / "driver");
        if (!other.empty() && other != "vfio-pci" && other != "pcieport" && other != "pci-stub") {
            found.push_back(
                fmt::format("{} is in its IOMMU group and is bound to {}; bind that to vfio-pci too",
                            member.filename().string(), other));
        }
    }
    const fs::path group = root_ / "dev/vfio" / iommu_group().value_or("");
    if (access(group.c_str(), R_OK | W_OK) != 0 && errno != ENOENT) {
        found.push_back(fmt::format("this user may not open {}; run the switch as root, or give it that file",
                                    group.string()));
    }
    return found;
}

} // namespace meshtree::dataplane
