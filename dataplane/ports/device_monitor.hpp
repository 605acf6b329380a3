// The thread that looks after PCI devices. Resetting or probing one takes up to seconds, and may not be done
// on DPDK's interrupt thread, where its driver asks for it.
#pragma once

#include <functional>
#include <thread>

#include "ports/port_table.hpp"

namespace meshtree::dataplane {

/// As in PciPort::recover(). There is no thread for a switch that cannot have such a port.
std::jthread monitor_devices(PortTable& ports, std::function<void()> wait_for_workers);

} // namespace meshtree::dataplane
