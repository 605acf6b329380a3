#include "ports/device.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <unistd.h>

#include "runtime/dpdk_log.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {
namespace {

rte_eth_dev_info info_of(std::uint16_t id) {
    rte_eth_dev_info info{};
    rte_eth_dev_info_get(id, &info);
    return info;
}

/// A driver may call its port something other than the device.
bool find_port(const std::string& name, std::uint16_t& id) {
    RTE_ETH_FOREACH_DEV(id) {
        if (name == rte_dev_name(info_of(id).device)) {
            return true;
        }
    }
    return rte_eth_dev_get_port_by_name(name.c_str(), &id) == 0;
}

std::string remedy(const PortSpec& spec) {
    if (spec.kind != PortKind::pci) {
        return geteuid() == 0 ? "check the driver's name and arguments"
                              : "check the driver's name and arguments, and whether it needs root";
    }
    const std::string driver = spec.pci_driver();
    if (driver != "vfio-pci" && driver.find("uio") == std::string::npos && !driver.starts_with("mlx")) {
        return fmt::format("bind it with 'dpdk-devbind.py --bind vfio-pci {}'", spec.name);
    }
    return "it must be a NIC that no other process uses, and needs hugepages and root (or access to "
           "/dev/vfio)";
}

} // namespace

Device::Device(const PortSpec& spec) : spec_{spec} {
    if (find_port(spec.name, id_)) {
        return;
    }
    take_dpdk_complaint();
    check(rte_eal_hotplug_add(spec.kind == PortKind::pci ? "pci" : "vdev", spec.name.c_str(),
                              spec.arguments.empty() ? "" : spec.arguments.c_str() + 1),
          "open");
    check(find_port(spec.name, id_) ? 0 : -ENODEV, "open");
    attached_here_ = true;
}

Device::~Device() {
    if (attached_here_) {
        rte_device* device = info_of(id_).device;
        rte_eth_dev_close(id_);
        rte_dev_remove(device);
    }
}

int Device::node() const {
    // A virtual device claims the node of whichever thread made it.
    return spec_.kind == PortKind::pci ? std::max(rte_eth_dev_socket_id(id_), any_node) : any_node;
}

std::uint16_t Device::receive_queues(std::uint16_t workers) const {
    const rte_eth_dev_info info = info_of(id_);
    return info.flow_type_rss_offloads != 0 ? std::clamp<std::uint16_t>(info.max_rx_queues, 1, workers) : 1;
}

std::uint16_t Device::transmit_queues(std::uint16_t workers) const {
    // The peer of a memif or vhost port reads only the queues that it chose to set up.
    const rte_eth_dev_info info = info_of(id_);
    const bool all_are_read = spec_.kind == PortKind::pci || info.flow_type_rss_offloads != 0;
    return all_are_read ? std::clamp<std::uint16_t>(info.max_tx_queues, 1, workers) : 1;
}

void Device::check(int result, const char* action) const {
    if (result < 0) {
        throw std::runtime_error{fmt::format("cannot {} port '{}' ({}); {}", action, spec_.name,
                                             take_dpdk_complaint(result),
                                             result == -ENOMEM ? "give DPDK more memory" : remedy(spec_))};
    }
}

} // namespace meshtree::dataplane
