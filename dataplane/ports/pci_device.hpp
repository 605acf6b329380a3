// A PCI device as sysfs shows it. Reading it changes nothing, and needs no privilege.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace meshtree::dataplane {

/// The first line of a file of the kernel's, or nothing if there is none.
std::string read_attribute(const std::filesystem::path& file);

class PciDevice {
public:
    /// `root` is where the machine's /sys, /dev and /lib are.
    explicit PciDevice(std::string address, std::filesystem::path root = "/");

    const std::string& address() const { return address_; }
    bool exists() const;
    /// Such as "current_link_width".
    std::string attribute(const char* name) const { return read_attribute(folder() / name); }
    /// The kernel driver that it is bound to, if any.
    std::string driver() const;
    bool on_uio() const { return driver().find("uio") != std::string::npos; }
    /// Whether it is bound to a driver through which DPDK can reach it.
    bool bound_for_dpdk() const;
    /// Whether it must be given physical addresses, as no IOMMU translates for it.
    bool needs_physical_addresses() const;
    /// Its NUMA node, or -1.
    int node() const;
    std::optional<std::string> iommu_group() const;
    /// How many MSI-X vectors it has been given.
    unsigned msix_vectors() const;

    /// Why DPDK cannot open it, as far as can be seen without trying: a cause and a remedy each.
    std::vector<std::string> obstacles() const;

private:
    std::filesystem::path folder() const { return root_ / "sys/bus/pci/devices" / address_; }
    /// DPDK's driver for it, if it is a NIC that we know.
    std::optional<std::string> dpdk_driver() const;
    std::vector<std::string> binding_obstacles() const;
    std::vector<std::string> vfio_obstacles() const;

    std::string address_;
    std::filesystem::path root_;
};

} // namespace meshtree::dataplane
