#include "ports/pci_port.hpp"

#include <array>
#include <stdexcept>
#include <thread>

#include <fmt/core.h>

#include "ports/driver_delay.hpp"
#include "runtime/warning_queue.hpp"

namespace meshtree::dataplane {
namespace {

/// A driver that recovers by itself has lost our flow rules when it is done.
constexpr std::array events{RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV, RTE_ETH_EVENT_RECOVERY_SUCCESS,
                            RTE_ETH_EVENT_RECOVERY_FAILED};

} // namespace

PciPort::PciPort(Device& device, Settings settings)
    : EthdevPort{device, std::move(settings)}, device_{device} {
    // UIO gives no notice of a removal. This keeps a worker that touches the lost registers from SIGBUS.
    static std::once_flag handling;
    if (device.spec().pci().on_uio()) {
        std::call_once(handling, rte_dev_hotplug_handle_enable);
    }
    last_drops_ = EthdevPort::drops();
    rte_dev_event_callback_register(name().c_str(), on_bus_event, this);
    listen();
}

PciPort::~PciPort() {
    while (rte_dev_event_callback_unregister(name().c_str(), on_bus_event, this) == -EAGAIN) {
        std::this_thread::yield();
    }
    stop_listening();
    if (!device_.spec().pci().exists()) {
        release();
    }
}

void PciPort::listen() {
    for (const rte_eth_event_type event : events) {
        rte_eth_dev_callback_register(device_.id(), event, on_ethdev_event, this);
    }
}

void PciPort::stop_listening() {
    for (const rte_eth_event_type event : events) {
        while (device_.attached() &&
               rte_eth_dev_callback_unregister(device_.id(), event, on_ethdev_event, this) == -EAGAIN) {
            std::this_thread::yield();
        }
    }
}

int PciPort::on_ethdev_event(std::uint16_t /*id*/, rte_eth_event_type event, void* port, void* /*result*/) {
    const bool lost = event == RTE_ETH_EVENT_INTR_RMV || event == RTE_ETH_EVENT_RECOVERY_FAILED;
    static_cast<PciPort*>(port)->fail(lost ? State::removed : State::needs_reset);
    return 0;
}

/// VFIO asks for the device back, and the kernel waits until it has it.
void PciPort::on_bus_event(const char* /*name*/, rte_dev_event_type event, void* port) {
    if (event == RTE_DEV_EVENT_REMOVE) {
        static_cast<PciPort*>(port)->fail(State::removed);
    }
}

void PciPort::fail(State state) {
    for (State was = state_; was < state && !state_.compare_exchange_weak(was, state);) {
    }
    if (settings().on_link) {
        settings().on_link({});
    }
}

void PciPort::recover(const std::function<void()>& wait_for_workers) {
    const PciDevice pci = device_.spec().pci();
    const bool present = pci.bound_for_dpdk() || (pci.exists() && pci.driver() == first_driver_);
    if (!present && device_.attached()) {
        fail(State::removed);
    }
    const State state = state_;
    if (state == State::running || (state == State::released && !present)) {
        return;
    }
    const std::scoped_lock lock{driver_};
    wait_for_workers();
    try {
        if (state == State::removed) {
            post_warning(fmt::format("{} has been removed; its port is down until it is back", name()));
            return release();
        }
        if (state == State::released) {
            device_.attach();
        } else {
            stop();
            DpdkErrors errors;
            device_.check(rte_eth_dev_reset(device_.id()), "reset", errors);
        }
        put_to_use(state);
        post_warning(fmt::format("{} {}, and is in use again", name(),
                                 state == State::released ? "is back" : "was reset at its driver's request"));
    } catch (const std::runtime_error& error) {
        release(); // Probing it afresh does all that a reset does, and is tried until it works.
        post_warning(error.what());
    }
}

void PciPort::release() {
    const NoDelayOnceGone hurry{device_.spec().pci()};
    DpdkErrors of_a_lost_device;
    stop_listening();
    stop();
    device_.detach();
    of_a_lost_device.drop();
    state_ = State::released;
}

void PciPort::put_to_use(State from) {
    restart();
    listen();
    rte_eth_stats_reset(device_.id());
    if (!carrier_wanted_) {
        EthdevPort::set_carrier(false);
    }
    ++reconnections_;
    state_.compare_exchange_strong(from, State::running); // Unless worse has come of it meanwhile.
}

void PciPort::watch(std::uint16_t queue, bool waiting) {
    if (running()) {
        EthdevPort::watch(queue, waiting);
    }
}

LinkState PciPort::link() {
    const std::unique_lock lock{driver_, std::try_to_lock};
    if (!running()) {
        last_link_ = {};
    } else if (lock) {
        last_link_ = EthdevPort::link();
    }
    return last_link_;
}

bool PciPort::set_carrier(bool on) {
    const std::scoped_lock lock{driver_};
    carrier_wanted_ = on;
    return !running() || EthdevPort::set_carrier(on);
}

std::map<std::string, std::uint64_t> PciPort::drops() {
    if (const std::unique_lock lock{driver_, std::try_to_lock}; lock && running()) {
        if (std::exchange(reconnections_counted_, reconnections_) != reconnections_) {
            earlier_drops_ = last_drops_;
        }
        for (const auto& [reason, count] : EthdevPort::drops()) {
            last_drops_[reason] = earlier_drops_[reason] + count;
        }
    }
    return last_drops_;
}

} // namespace meshtree::dataplane
