#include "ports/port_table.hpp"

#include <algorithm>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>

#include "ports/kernel/interface_ethdev_port.hpp"
#include "ports/kernel/virtio_user_port.hpp"
#include "ports/memif_port.hpp"
#include "ports/pci_port.hpp"
#include "ports/vacant_port.hpp"
#include "ports/vhost/vhost_port.hpp"
#include "runtime/parallel.hpp"
#include "runtime/warning_queue.hpp"

namespace meshtree::dataplane {
namespace {

bool is_memif(const PortSpec& spec) {
    return spec.name.starts_with("net_memif");
}

/// The veth pair serves by itself if the step throws.
void try_virtio_user(PortTable::Entry& entry, const std::function<void()>& step) {
    try {
        step();
    } catch (const std::runtime_error& error) {
        entry.device.reset();
        post_warning(fmt::format("{} runs without virtio-user: {}", entry.spec.name, error.what()));
    }
}

} // namespace

PortTable::PortTable(const Config& config, PortNeeds needs, std::uint16_t workers, int default_node,
                     LinkHandler on_link)
    : PortTable{parse_ports(config.ports), config, needs, workers, default_node, std::move(on_link)} {}

PortTable::PortTable(std::span<const PortSpec> specs, const Config& config, PortNeeds needs,
                     std::uint16_t workers, int default_node, LinkHandler on_link)
    : needs_{needs}, workers_{workers}, poll_{config.poll}, virtio_user_{config.virtio_user},
      default_node_{default_node}, on_link_{std::move(on_link)},
      buffers_{needs_, workers, std::ranges::any_of(specs, &PortSpec::uses_dma)} {
    std::size_t ids_taken = 0;
    for (const PortId id : PortSet::first(specs.size())) {
        if (specs[index(id)].is_ethdev() || may_use_virtio_user(id, specs[index(id)])) {
            // DPDK gives out the lowest free id, so an unused device holds that of each other port before.
            for (; ids_taken < index(id); ++ids_taken) {
                placeholders_.push_back(std::make_unique<Device>(
                    PortSpec{PortKind::virtual_device, fmt::format("net_null_held{}", ids_taken)}));
            }
        }
        attach(find_device(id, specs[index(id)]));
        ids_taken += entries_[index(id)]->device ? 1 : 0;
        open_.push_back(entries_[index(id)].get());
    }
    const auto neighbours = [&](const Entry* one) {
        return std::ranges::count(open_, one->node, &Entry::node);
    };
    busiest_node_ = (*std::ranges::max_element(open_, {}, neighbours))->node;
    buffers_.provide(users(), busiest_node_);
    std::vector<Entry*> interfaces;
    for (const PortId id : present_) {
        Entry& entry = *entries_[index(id)];
        entry.spec.is_interface() && !entry.device ? interfaces.push_back(&entry) : start(entry);
    }
    in_parallel(interfaces.size(), [&](std::size_t each) { start(*interfaces[each]); });
}

PortTable::~PortTable() {
    // It is the last close of a socket that waits.
    std::vector<Descriptor> sockets;
    for (const PortId id : present_) {
        std::unique_ptr<Port>& port = entries_[index(id)]->port;
        if (const auto* interface = dynamic_cast<const KernelPort*>(port.get())) {
            for (const int socket : interface->sockets()) {
                sockets.emplace_back(fcntl(socket, F_DUPFD_CLOEXEC, 0));
            }
            port.reset();
        }
    }
    in_parallel(sockets.size(), [&](std::size_t each) { sockets[each] = {}; });
}

std::unique_ptr<PortTable::Entry> PortTable::open(PortId id, const std::string& spelling) {
    const PortSpec spec = parse_port(spelling);
    const std::scoped_lock lock{opening_};
    check_addition(spec);
    std::unique_ptr<Entry> entry = find_device(id, spec);
    std::vector<Buffers::User> with_it = users();
    with_it.push_back(entry->user());
    buffers_.provide(with_it, busiest_node_);
    start(*entry);
    open_.push_back(entry.get());
    return entry;
}

void PortTable::close(std::unique_ptr<Entry> entry) {
    const std::scoped_lock lock{opening_};
    std::erase(open_, entry.get());
    entry.reset();
}

void PortTable::recover(const std::function<void()>& wait_for_workers) {
    const std::scoped_lock lock{opening_};
    for (const Entry* entry : open_) {
        if (auto* port = dynamic_cast<PciPort*>(entry->port.get())) {
            port->recover(wait_for_workers);
        }
    }
}

void PortTable::attach(std::unique_ptr<Entry> entry) {
    const PortId id = entry->id;
    entry->attached = true;
    entries_[index(id)] = std::move(entry);
    present_.add(id);
}

std::unique_ptr<PortTable::Entry> PortTable::detach(PortId port) {
    present_.remove(port);
    entries_[index(port)]->attached = false;
    return std::move(entries_[index(port)]);
}

Port& PortTable::operator[](PortId port) const {
    return present_.contains(port) ? *entries_[index(port)]->port : VacantPort::instance();
}

void PortTable::check_addition(const PortSpec& spec) const {
    for (const Entry* other : open_) {
        if (same_device(spec, other->spec)) {
            throw std::runtime_error{
                fmt::format("'{}' is port {} already; remove that first", spec.name, port_number(other->id))};
        }
    }
    if (spec.uses_dma() && !buffers_.suit_dma()) {
        throw std::runtime_error{
            fmt::format("'{}' cannot reach this switch's buffers; restart with it as a port, or with "
                        "hugepages and '-- --in-memory'",
                        spec.name)};
    }
}

std::unique_ptr<PortTable::Entry> PortTable::find_device(PortId id, const PortSpec& spec) const {
    auto entry = std::make_unique<Entry>(id, spec, default_node_);
    if (spec.is_ethdev()) {
        entry->device =
            std::make_unique<Device>(is_memif(spec) ? MemifPort::sized_for(spec, needs_.frame_size()) : spec);
        entry->node = entry->device->node() != any_node ? entry->device->node() : default_node_;
    } else if (may_use_virtio_user(id, spec)) {
        try_virtio_user(*entry, [&] { entry->device = attach_virtio_user(spec, workers_); });
    }
    return entry;
}

/// Without hugepages or a device that needs the same, buffers that vhost-net can reach would slow every port.
bool PortTable::may_use_virtio_user(PortId id, const PortSpec& spec) const {
    return spec.kind == PortKind::local && virtio_user_ && index(id) < RTE_MAX_ETHPORTS &&
           buffers_.suit_dma() && has_virtio_user();
}

std::vector<Buffers::User> PortTable::users() const {
    std::vector<Buffers::User> users;
    std::ranges::transform(open_, std::back_inserter(users), &Entry::user);
    return users;
}

void PortTable::start(Entry& entry) const {
    // Another port may have the number before and after.
    const auto on_link = [this, &entry](LinkState link) {
        if (entry.attached) {
            on_link_(entry.id, link);
        }
    };
    entry.pool = &buffers_.pool_for(entry.user());
    const EthdevPort::Settings settings{.pool = entry.pool->get(),
                                        .workers = workers_,
                                        .needs = needs_,
                                        .receive_interrupts = poll_ == PollMode::adaptive,
                                        .on_link = on_link};
    const auto open_interface = [&](std::uint16_t workers) {
        return open_kernel_port(entry.spec, settings.pool, workers, needs_, [=] { on_link({}); });
    };
    if (entry.spec.is_interface()) {
        if (entry.device) {
            try_virtio_user(entry, [&] {
                entry.port = open_virtio_user_port(open_interface(0), *entry.device, settings);
            });
        }
        if (!entry.port) {
            entry.port = open_interface(workers_);
        }
    } else if (entry.spec.kind == PortKind::vhost_user) {
        entry.port = open_vhost_port(entry.spec, settings.pool, workers_, on_link);
    } else if (entry.spec.kind == PortKind::pci) {
        entry.port = std::make_unique<PciPort>(*entry.device, settings);
    } else if (is_memif(entry.spec)) {
        entry.port = std::make_unique<MemifPort>(*entry.device, settings);
    } else if (const auto interface = InterfaceEthdevPort::interface_of(entry.spec)) {
        entry.port = std::make_unique<InterfaceEthdevPort>(*entry.device, settings, *interface);
    } else {
        entry.port = std::make_unique<EthdevPort>(*entry.device, settings);
    }
}

} // namespace meshtree::dataplane
