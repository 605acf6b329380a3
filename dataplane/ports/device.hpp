// A DPDK Ethernet device, attached for as long as this object lives. Attaching comes before configuring,
// because the pools are sized and placed by what the devices turn out to be.
#pragma once

#include <cstdint>
#include <string>

#include <rte_ethdev.h>

#include "ports/driver_quirks.hpp"
#include "ports/port_spec.hpp"
#include "runtime/dpdk_log.hpp"

namespace meshtree::dataplane {

class Device {
public:
    /// A device that is there already, as EAL's own arguments can arrange, is used as it is and left
    /// attached. Throws one line for the user.
    explicit Device(PortSpec spec);
    ~Device();
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;

    /// For a device that is unplugged, and returns. Its id may change.
    void detach();
    void attach();
    bool attached() const { return attached_; }

    const PortSpec& spec() const { return spec_; }
    bool is_pci() const { return spec_.kind == PortKind::pci; }
    std::uint16_t id() const { return id_; }
    /// As of the time that it was attached.
    const rte_eth_dev_info& info() const { return info_; }
    const DriverQuirks& quirks() const { return quirks_; }
    /// The NUMA node, or any_node.
    int node() const { return node_; }

    /// How many queues for data in each direction are of use to that many workers.
    std::uint16_t receive_queues(std::uint16_t workers) const;
    std::uint16_t transmit_queues(std::uint16_t workers) const;
    /// Whether it has a further receive queue, and flow rules that might lead protocol frames to it.
    bool may_steer(std::uint16_t workers) const;
    /// Whether it can receive a frame into several buffers.
    bool scatters() const {
        return (info_.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0 && !quirks_.no_scatter;
    }
    /// Whether it can send one from several.
    bool gathers() const {
        return (info_.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0 && !quirks_.no_gather;
    }

    /// Throws if `result`, a DPDK return value, is an error.
    void check(int result, const char* action, DpdkErrors& errors) const;

private:
    bool find();
    std::uint16_t usable_queues(std::uint16_t offered, std::uint16_t workers) const;
    std::string remedy(int result) const;

    PortSpec spec_;
    std::uint16_t id_ = 0;
    rte_eth_dev_info info_{};
    DriverQuirks quirks_;
    int node_ = 0;
    bool has_flow_rules_ = false;
    bool attached_ = false;
    bool attached_here_ = false;
};

} // namespace meshtree::dataplane
