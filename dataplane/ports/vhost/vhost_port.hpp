// A virtual machine's NIC as a port, by vhost-user. It is built on DPDK's vhost library, since the net_vhost
// driver does not say which offloads a guest has accepted, or which of its queues are in use.
#pragma once

#include <functional>
#include <memory>

#include "ports/port.hpp"
#include "ports/port_spec.hpp"

struct rte_mempool;

namespace meshtree::dataplane {

/// It has a queue each way for each worker, and shares out however many the guest has among those. `on_link`
/// is called on another thread. Throws one line for the user.
std::unique_ptr<Port> open_vhost_port(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers,
                                      std::function<void(LinkState)> on_link);

} // namespace meshtree::dataplane
