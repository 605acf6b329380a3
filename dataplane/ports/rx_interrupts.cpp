#include "ports/rx_interrupts.hpp"

#include <set>

#include <rte_interrupts.h>
#include <sys/epoll.h>

namespace meshtree::dataplane {

// With one vector, which is all that UIO has, drivers give it to the queues and silently leave the link out.
bool RxInterrupts::plausible() const {
    return !device_.quirks().no_rx_interrupts && !(device_.is_pci() && device_.spec().pci().on_uio());
}

bool RxInterrupts::each_has_a_vector(std::uint16_t queues) const {
    // DPDK reports success for a vector that another queue has, whose worker alone would be woken.
    std::set<int> events;
    for (std::uint16_t queue = 0; queue < queues; ++queue) {
        if (const int event = rte_eth_dev_rx_intr_ctl_q_get_fd(device_.id(), queue);
            event < 0 || !events.insert(event).second) {
            return false;
        }
    }
    const PciDevice pci = device_.spec().pci();
    return !device_.is_pci() || pci.driver() != "vfio-pci" || pci.msix_vectors() > queues;
}

bool RxInterrupts::connect(std::uint16_t queues) {
    if (!each_has_a_vector(queues)) {
        return false;
    }
    while (epolls_.size() < queues) {
        epolls_.emplace_back(checked(epoll_create1(EPOLL_CLOEXEC), "cannot make an epoll descriptor"));
    }
    while (connected_ < queues && rte_eth_dev_rx_intr_ctl_q(device_.id(), connected_, descriptor(connected_),
                                                            RTE_INTR_EVENT_ADD, nullptr) == 0) {
        ++connected_;
    }
    return connected_ == queues;
}

void RxInterrupts::disconnect() {
    while (connected_ > 0) {
        --connected_;
        rte_eth_dev_rx_intr_ctl_q(device_.id(), connected_, descriptor(connected_), RTE_INTR_EVENT_DEL,
                                  nullptr);
    }
}

void RxInterrupts::watch(std::uint16_t queue, bool waiting) const {
    if (waiting) {
        rte_eth_dev_rx_intr_enable(device_.id(), queue);
        return;
    }
    rte_eth_dev_rx_intr_disable(device_.id(), queue);
    rte_epoll_event event{};
    rte_epoll_wait(descriptor(queue), &event, 1, 0); // Acknowledges the interrupt, if there was one.
}

} // namespace meshtree::dataplane
