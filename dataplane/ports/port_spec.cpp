#include "ports/port_spec.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string_view>

#include <fmt/core.h>
#include <net/if.h>
#include <rte_pci.h>

#include "meshtree/port.hpp"
#include "ports/kernel/local_interface.hpp"
#include "ports/vhost/settings.hpp"

namespace meshtree::dataplane {
namespace {

bool starts_with_any(std::string_view name, std::initializer_list<std::string_view> prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

} // namespace

PortSpec parse_port(const std::string& spelling) {
    if (if_nametoindex(spelling.c_str()) != 0) {
        return {PortKind::kernel, spelling};
    }
    const std::size_t comma = std::min(spelling.find(','), spelling.size());
    PortSpec port{PortKind::virtual_device, spelling.substr(0, comma), spelling.substr(comma)};
    if (port.arguments == local_port_suffix) {
        port.kind = PortKind::local;
        check_local_interface(port.name);
    } else if (starts_with_any(port.name, {"net_vhost", "eth_vhost"})) {
        port.kind = PortKind::vhost_user;
        VhostSettings::parse(port.name, port.arguments);
    } else if (rte_pci_addr address{}; rte_pci_addr_parse(port.name.c_str(), &address) == 0) {
        port.kind = PortKind::pci;
        port.name = fmt::format("{:04x}:{:02x}:{:02x}.{:x}", address.domain, address.bus, address.devid,
                                address.function);
        if (!port.pci().exists()) {
            throw std::runtime_error{
                fmt::format("there is no PCI device {}; 'dpdk-devbind.py --status' lists them", port.name)};
        }
    } else if (!starts_with_any(port.name, {"net_", "eth_", "virtio_user"})) {
        throw std::runtime_error{
            fmt::format("unknown port '{}': name a kernel interface (see 'ip link'), a PCI "
                        "address, or a DPDK virtual device such as net_null0",
                        spelling)};
    }
    return port;
}

bool same_device(const PortSpec& a, const PortSpec& b) {
    // An interface may have several names.
    return a.name == b.name || (a.kind == PortKind::kernel && b.kind == PortKind::kernel &&
                                if_nametoindex(a.name.c_str()) == if_nametoindex(b.name.c_str()));
}

bool PortSpec::uses_dma() const {
    return kind == PortKind::pci ||
           (kind == PortKind::virtual_device &&
            (starts_with_any(name, {"net_virtio_user", "virtio_user", "net_bonding", "net_failsafe"}) ||
             arguments.find("zero-copy=yes") != std::string::npos));
}

bool PortSpec::drives_an_interface() const {
    return kind == PortKind::virtual_device &&
           starts_with_any(name, {"net_af_packet", "eth_af_packet", "net_af_xdp", "net_pcap", "eth_pcap"}) &&
           argument("iface");
}

std::optional<std::string> PortSpec::argument(std::string_view key) const {
    const std::string prefix = fmt::format(",{}=", key);
    const std::size_t found = arguments.find(prefix);
    if (found == std::string::npos) {
        return std::nullopt;
    }
    const std::size_t start = found + prefix.size();
    return arguments.substr(start, arguments.find(',', start) - start);
}

std::vector<PortSpec> parse_ports(std::span<const std::string> spellings) {
    if (spellings.empty() || spellings.size() > max_ports) {
        throw std::runtime_error{
            fmt::format("{} ports were given; a switch has 1 to {}, each named with --port", spellings.size(),
                        max_ports)};
    }
    std::vector<PortSpec> ports;
    for (const std::string& spelling : spellings) {
        PortSpec port = parse_port(spelling);
        if (std::ranges::any_of(ports, [&](const PortSpec& other) { return same_device(port, other); })) {
            throw std::runtime_error{fmt::format("port '{}' is named twice; name each port once", port.name)};
        }
        if (port.is_ethdev() && ports.size() >= RTE_MAX_ETHPORTS) {
            throw std::runtime_error{fmt::format(
                "'{}' is port {}, but DPDK has ids for the first {} only; put the kernel interfaces last",
                port.name, ports.size() + 1, RTE_MAX_ETHPORTS)};
        }
        ports.push_back(std::move(port));
    }
    return ports;
}

} // namespace meshtree::dataplane
