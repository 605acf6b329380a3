// A DPDK Ethernet device, attached for as long as this object lives. Attaching comes before configuring,
// because the pools are sized and placed by what the devices turn out to be.
#pragma once

#include <cstdint>
#include <string>

#include "ports/port_spec.hpp"

namespace meshtree::dataplane {

class Device {
public:
    /// A device that is there already, as EAL's own arguments can arrange, is used as it is and left
    /// attached. Throws one line for the user.
    explicit Device(const PortSpec& spec);
    ~Device();
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;

    const PortSpec& spec() const { return spec_; }
    std::uint16_t id() const { return id_; }
    /// The NUMA node, or any_node.
    int node() const;
    /// How many queues in each direction are of use to that many workers.
    std::uint16_t receive_queues(std::uint16_t workers) const;
    std::uint16_t transmit_queues(std::uint16_t workers) const;

    /// Throws if `result`, a DPDK return value, is an error.
    void check(int result, const char* action) const;

private:
    PortSpec spec_;
    std::uint16_t id_ = 0;
    bool attached_here_ = false;
};

} // namespace meshtree::dataplane
