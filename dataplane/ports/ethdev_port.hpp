// A PCI or virtual device as a port. It asks for no offload that would alter a frame or rule out the
// driver's vector path, and none that assumes that an mbuf has one owner, since floods share them.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include <rte_ethdev.h>

#include "meshtree/descriptor.hpp"
#include "ports/device.hpp"
#include "ports/port.hpp"

namespace meshtree::dataplane {

class EthdevPort : public Port {
public:
    static constexpr std::uint16_t ring_size = 1024; ///< Descriptors in each queue.

    struct Settings {
        rte_mempool* pool = nullptr;
        std::uint16_t workers = 1;
        PortNeeds needs{};
        bool receive_interrupts = false; ///< Where the driver has them.
        /// Called on DPDK's interrupt thread when the link has changed, where the driver can tell.
        std::function<void(LinkState)> on_link{};
    };

    /// Configures and starts the device, which must outlive the port. Throws one line for the user.
    EthdevPort(const Device& device, Settings settings);
    ~EthdevPort() override;

    const std::string& name() const override { return device_.spec().name; }
    Mac mac() const override { return mac_; }
    std::uint16_t receive_queues() const override { return receive_queues_; }
    std::uint16_t transmit_queues() const override { return transmit_queues_; }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return rte_eth_rx_burst(id_, queue, frames.data(), static_cast<std::uint16_t>(frames.size()));
    }
    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return rte_eth_tx_burst(id_, queue, frames.data(), static_cast<std::uint16_t>(frames.size()));
    }

    int wake_descriptor(std::uint16_t queue) const override { return interrupts_.at(queue).get(); }
    void watch(std::uint16_t queue, bool waiting) override;
    std::uint32_t largest_frame() const override;

    LinkState link() override;
    void set_carrier(bool on) override { on ? rte_eth_dev_set_link_up(id_) : rte_eth_dev_set_link_down(id_); }
    ProtocolPath* protocol_path() override { return nullptr; }
    std::map<std::string, std::uint64_t> drops() override;
    std::vector<std::string> warnings() const override;

private:
    /// Whether the device can be set to pass frames of that size.
    bool can_pass(std::uint32_t bytes) const;
    rte_eth_conf configuration(bool interrupts) const;
    int start(bool interrupts);
    void route_interrupts();
    static int on_link_interrupt(std::uint16_t id, rte_eth_event_type event, void* port, void* result);

    const Device& device_;
    Settings settings_;
    std::uint16_t id_;
    std::uint16_t receive_queues_;
    std::uint16_t transmit_queues_;
    Mac mac_;
    std::uint32_t frame_size_; ///< What the MTU is set for.
    std::vector<Descriptor>
        interrupts_; ///< An epoll descriptor for each receive queue that has an interrupt.
};

} // namespace meshtree::dataplane
