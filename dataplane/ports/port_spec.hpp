// A port as it is spelt on the command line. The whole list is checked before any device is touched.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ports/pci_device.hpp"

namespace meshtree::dataplane {

enum class PortKind : std::uint8_t { kernel, local, pci, virtual_device, vhost_user };

/// Follows the name of a local port.
inline constexpr std::string_view local_port_suffix = ",local";

struct PortSpec {
    PortKind kind = PortKind::kernel;
    std::string name;                 ///< A PCI address is written out in full.
    std::string arguments;            ///< For the driver, with the leading comma.
    std::filesystem::path root = "/"; ///< Of the machine whose sysfs has the device.

    bool is_interface() const { return kind == PortKind::kernel || kind == PortKind::local; }
    bool is_ethdev() const { return kind == PortKind::pci || kind == PortKind::virtual_device; }
    /// Whether its MAC address is the same at every start.
    bool has_own_address() const { return kind == PortKind::kernel || kind == PortKind::pci; }
    /// Whether a device or another process reads mbufs in place, so that they must be in DPDK's own memory.
    bool uses_dma() const;
    /// Whether its driver opens the kernel interface that the argument `iface` names.
    bool drives_an_interface() const;
    std::optional<std::string> argument(std::string_view key) const;
    /// It exists only for a PCI port.
    PciDevice pci() const { return PciDevice{name, root}; }
};

/// Throws if it plainly does not exist.
PortSpec parse_port(const std::string& spelling);
bool same_device(const PortSpec& a, const PortSpec& b);

/// Throws if there are none or too many, or one is named twice or plainly does not exist.
std::vector<PortSpec> parse_ports(std::span<const std::string> spellings);

} // namespace meshtree::dataplane
