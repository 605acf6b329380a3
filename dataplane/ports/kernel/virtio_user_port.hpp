// A local port whose frames travel by virtio-user, so that the kernel's vhost-net threads copy them and run
// the IP stack, and a worker does neither.
//
// That driver's tap device ends with the switch and cannot leave its namespace. So the machine keeps its veth
// pair, and tc redirects frames between the switch's end of that and the tap.
#pragma once

#include "ports/ethdev_port.hpp"
#include "ports/kernel/kernel_port.hpp"

namespace meshtree::dataplane {

/// Whether vhost-net can be opened, and DPDK's driver is installed.
bool has_virtio_user();

/// The device for a local port. Throws one line for the user.
std::unique_ptr<Device> attach_virtio_user(const PortSpec& local, std::uint16_t workers);

/// `veth` is the local port, opened for no worker. Throws one line for the user.
std::unique_ptr<Port> open_virtio_user_port(std::unique_ptr<KernelPort> veth, const Device& device,
                                            EthdevPort::Settings settings);

} // namespace meshtree::dataplane
