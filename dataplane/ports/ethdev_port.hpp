// A PCI or virtual device as a port. It asks for no offload that would alter a frame, none that assumes that
// an mbuf has one owner, since floods share them, and but for jumbo frames none that rules out the driver's
// vector path.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include <rte_ethdev.h>

#include "ports/device.hpp"
#include "ports/port.hpp"
#include "ports/rx_interrupts.hpp"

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
        bool tcp_offloads = false; ///< LRO and TSO, for a caller that sees to super-frames itself.
    };

    /// Configures and starts the device, which must outlive the port. Throws one line for the user.
    EthdevPort(const Device& device, Settings settings);
    ~EthdevPort() override;

    const std::string& name() const override { return device_.spec().name; }
    Mac mac() const override { return mac_; }
    std::uint16_t receive_queues() const override { return data_queues_ + (protocol_queue_ ? 1 : 0); }
    std::uint16_t transmit_queues() const override { return transmit_queues_; }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return rte_eth_rx_burst(id_, queue, frames.data(), static_cast<std::uint16_t>(frames.size()));
    }
    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        const std::size_t ready = prepares_ ? prepare(frames) : frames.size();
        return rte_eth_tx_burst(id_, queue, frames.data(), static_cast<std::uint16_t>(ready));
    }

    int wake_descriptor(std::uint16_t queue) const override { return interrupts_.descriptor(queue); }
    void watch(std::uint16_t queue, bool waiting) override { interrupts_.watch(queue, waiting); }
    std::uint32_t largest_frame() const override;

    LinkState link() override;
    bool set_carrier(bool on) override;
    ProtocolPath* protocol_path() override { return nullptr; }
    std::map<std::string, std::uint64_t> drops() override;
    std::vector<std::string> warnings() const override;
    std::string description() const override;

protected:
    const Settings& settings() const { return settings_; }
    /// Starts it again with the same queues, after stop() and a reset or a new attachment. Throws.
    void restart();
    /// Does nothing if it is stopped.
    void stop();

private:
    void start_with_what_it_has();
    bool keep_what_works();
    int start();
    int configure();
    int configure(std::uint32_t mtu);
    void finish_starting(DpdkErrors& errors);
    bool can_pass(std::uint32_t mtu) const;
    std::size_t prepare(std::span<rte_mbuf*> frames) const;
    static int on_link_interrupt(std::uint16_t id, rte_eth_event_type event, void* port, void* result);

    std::uint16_t id_;
    bool prepares_; ///< Some frames must be copied before the device can send them.
    const Device& device_;
    Settings settings_;
    std::uint16_t data_queues_;
    std::uint16_t transmit_queues_;
    Mac mac_;
    std::uint16_t found_mtu_ = 0;
    std::uint32_t mtu_ = 0; ///< What the device has taken, with the tags counted in.
    bool link_interrupt_;
    bool rx_interrupts_ = false;
    bool protocol_queue_; ///< It follows the data queues.
    bool promiscuous_ = false;
    bool started_ = false;
    RxInterrupts interrupts_{device_};
};

} // namespace meshtree::dataplane
