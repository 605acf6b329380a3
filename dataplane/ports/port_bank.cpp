#include "ports/port_bank.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "ports/ethdev_port.hpp"
#include "ports/kernel/kernel_port.hpp"
#include "sizes.hpp"

namespace meshtree::dataplane {

PortBank::PortBank(const Config& config, PortNeeds needs, std::uint16_t workers, int default_node,
                   const std::function<void(PortId, LinkState)>& on_link)
    : specs_{parse_ports(config.ports)} {
    attach_devices(default_node);
    make_pools(workers, needs);
    for (const PortId port : PortSet::first(specs_.size())) {
        rte_mempool* mbufs = pool(port).get();
        if (spec(port).kind == PortKind::kernel) {
            ports_.push_back(
                open_kernel_port(spec(port).name, mbufs, workers, needs, [=] { on_link(port, {}); }));
            continue;
        }
        ports_.push_back(std::make_unique<EthdevPort>(
            *devices_[index(port)],
            EthdevPort::Settings{.pool = mbufs,
                                 .workers = workers,
                                 .needs = needs,
                                 .receive_interrupts = config.poll == PollMode::adaptive,
                                 .on_link = [=](LinkState link) { on_link(port, link); }}));
    }
}

void PortBank::attach_devices(int default_node) {
    devices_.resize(specs_.size());
    nodes_.resize(specs_.size(), default_node);
    std::size_t unplaced = 0;
    for (std::size_t place = 0; place < specs_.size(); ++place) {
        if (specs_[place].kind == PortKind::kernel) {
            continue;
        }
        // DPDK gives out the lowest free id, so an unused device holds that of each kernel interface before.
        for (; unplaced < place; ++unplaced) {
            devices_[unplaced] = std::make_unique<Device>(
                PortSpec{PortKind::virtual_device, fmt::format("net_null_held{}", unplaced)});
        }
        devices_[place] = std::make_unique<Device>(specs_[place]);
        ++unplaced;
        if (const int node = devices_[place]->node(); node != any_node) {
            nodes_[place] = node;
        }
    }
}

void PortBank::make_pools(std::uint16_t workers, PortNeeds needs) {
    // A frame may wait in the transmit queue of any port, whichever pool it came from.
    unsigned in_transit = (workers + 1) * (pool_cache_size * 3 / 2) + workers * 4 * burst_size;
    unsigned protocol_mbufs = burst_size;
    const unsigned control_data = needs.control_data ? control_data_ring_size : 0;
    const unsigned mbufs_per_frame = needs.encapsulation > 0 ? 2 : 1; // A flood has one for each form.
    std::map<int, unsigned> receiving;
    for (const PortId port : PortSet::first(specs_.size())) {
        in_transit += workers * 2 * burst_size;
        if (spec(port).kind == PortKind::kernel) {
            receiving[node(port)] += burst_size + control_data;
            continue;
        }
        const Device& device = *devices_[index(port)];
        receiving[node(port)] +=
            device.receive_queues(workers) * (EthdevPort::ring_size + protocol_ring_size + control_data);
        in_transit += control_data +
                      device.transmit_queues(workers) * EthdevPort::ring_size * mbufs_per_frame +
                      (workers - device.transmit_queues(workers)) * handover_ring_size;
        // A NIC frees what it has sent only when its ring comes round.
        protocol_mbufs += protocol_ring_size + (spec(port).uses_dma() ? EthdevPort::ring_size : burst_size);
    }

    const bool dma = std::ranges::any_of(specs_, &PortSpec::uses_dma);
    for (const auto& [pool_node, mbufs] : receiving) {
        pools_.try_emplace(pool_node, mbufs + in_transit, pool_cache_size, pool_node, dma,
                           needs.frame_size());
    }
    protocol_pool_.emplace(protocol_mbufs, 0, busiest_node(), dma);
}

int PortBank::busiest_node() const {
    return *std::ranges::max_element(nodes_, {}, [&](int node) { return std::ranges::count(nodes_, node); });
}

} // namespace meshtree::dataplane
