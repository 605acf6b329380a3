// A device that has been pulled out answers no register, and a driver that closes it waits out every timeout:
// minutes, for e1000. DPDK has no hook for its sleeps, but drivers look the function up in the program first.
#pragma once

#include "ports/pci_device.hpp"

namespace meshtree::dataplane {

/// While it lives, rte_delay_us_sleep() returns at once on this thread if the device is gone.
class NoDelayOnceGone {
public:
    explicit NoDelayOnceGone(PciDevice device);
    ~NoDelayOnceGone();
    NoDelayOnceGone(const NoDelayOnceGone&) = delete;
    NoDelayOnceGone& operator=(const NoDelayOnceGone&) = delete;

    bool gone() { return gone_ = gone_ || !device_.exists(); }

private:
    PciDevice device_;
    bool gone_ = false;
};

} // namespace meshtree::dataplane
