// A PCI device as a port, which outlives a reset of the device and its removal. Either takes the link down at
// once. recover() then gets the workers out of the driver, and resets or releases the device.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include <rte_dev.h>

#include "ports/ethdev_port.hpp"

namespace meshtree::dataplane {

class PciPort final : public EthdevPort {
public:
    PciPort(Device& device, Settings settings);
    ~PciPort() override;

    /// For a side thread to call now and then. `wait_for_workers` returns once each has ended the round that
    /// it was in.
    void recover(const std::function<void()>& wait_for_workers);

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return running() ? EthdevPort::receive(queue, frames) : 0;
    }
    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return running() ? EthdevPort::transmit(queue, frames) : 0;
    }
    void watch(std::uint16_t queue, bool waiting) override;

    LinkState link() override;
    bool set_carrier(bool on) override;
    std::map<std::string, std::uint64_t> drops() override;
    std::uint64_t reconnections() const override { return reconnections_; }

private:
    /// From the mildest to the worst.
    enum class State : std::uint8_t { running, needs_reset, removed, released };
    using Drops = std::map<std::string, std::uint64_t>;

    bool running() const { return state_.load(std::memory_order_acquire) == State::running; }
    void fail(State state);
    void put_to_use(State from);
    void release();
    void listen();
    void stop_listening();
    static int on_ethdev_event(std::uint16_t id, rte_eth_event_type event, void* port, void* result);
    static void on_bus_event(const char* name, rte_dev_event_type event, void* port);

    std::atomic<State> state_{State::running};
    Device& device_;
    std::string first_driver_ = device_.spec().pci().driver(); ///< The kernel's. We may not know of it.
    std::mutex
        driver_; ///< For its control calls. The control core only tries it, and else keeps to the last.
    LinkState last_link_;
    Drops last_drops_;
    Drops earlier_drops_; ///< From before the device's counters were cleared.
    bool carrier_wanted_ = true;
    std::atomic<std::uint64_t> reconnections_{0};
    std::uint64_t reconnections_counted_ = 0; ///< In earlier_drops_.
};

} // namespace meshtree::dataplane
