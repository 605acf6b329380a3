// The switch's ports, in the order given, with the pools that they receive into: one for each NUMA node.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "config.hpp"
#include "ports/device.hpp"
#include "ports/port.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {

class PortBank {
public:
    /// `on_link` is called on DPDK's interrupt thread. `default_node` is for ports that have no node.
    PortBank(const Config& config, PortNeeds needs, std::uint16_t workers, int default_node,
             const std::function<void(PortId, LinkState)>& on_link);

    std::size_t size() const { return ports_.size(); }
    PortSet all() const { return PortSet::first(size()); }
    Port& operator[](PortId port) const { return *ports_.at(index(port)); }
    const PortSpec& spec(PortId port) const { return specs_.at(index(port)); }
    int node(PortId port) const { return nodes_.at(index(port)); }
    /// The node with the most ports.
    int busiest_node() const;
    /// The one that the port receives into.
    const Pool& pool(PortId port) const { return pools_.at(node(port)); }
    /// For the protocol frames that leave by workers. Data never draws on it.
    const Pool& protocol_pool() const { return *protocol_pool_; }

private:
    void attach_devices(int default_node);
    void make_pools(std::uint16_t workers, PortNeeds needs);

    std::vector<PortSpec> specs_;
    std::vector<int> nodes_;
    // Devices hold mbufs until they are closed, so the pools go last.
    std::map<int, Pool> pools_;
    std::optional<Pool> protocol_pool_;
    std::vector<std::unique_ptr<Device>> devices_;
    std::vector<std::unique_ptr<Port>> ports_;
};

} // namespace meshtree::dataplane
