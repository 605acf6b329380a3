#include "ports/device.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <utility>

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_flow.h>
#include <unistd.h>

#include "meshtree/unix_socket.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {
namespace {

/// The file that its driver is to listen on, if any.
std::optional<std::string> socket_of(const PortSpec& spec) {
    if (spec.name.starts_with("net_memif") && spec.argument("role") == "server" &&
        spec.argument("socket-abstract") == "no") {
        return spec.argument("socket").value_or("/run/memif.sock");
    }
    return spec.name.find("virtio_user") != std::string::npos && spec.argument("server") == "1"
               ? spec.argument("path")
               : std::nullopt;
}

} // namespace

Device::Device(PortSpec spec) : spec_{std::move(spec)} {
    // Those drivers leave it behind when they are killed, and then refuse it.
    std::error_code absent;
    if (const auto path = socket_of(spec_);
        path && std::filesystem::is_socket(std::filesystem::symlink_status(*path, absent)) &&
        !is_bound(*path) && errno == ECONNREFUSED) {
        unlink(path->c_str());
    }
    attach();
}

Device::~Device() {
    if (attached_here_) {
        detach();
    }
}

void Device::attach() {
    DpdkErrors errors;
    if (!find()) {
        errors.drop();
        check(rte_eal_hotplug_add(is_pci() ? "pci" : "vdev", spec_.name.c_str(),
                                  spec_.arguments.empty() ? "" : spec_.arguments.c_str() + 1),
              "open", errors);
        check(find() ? 0 : -ENODEV, "open", errors);
        attached_here_ = true;
    }
    attached_ = true;
    quirks_ = quirks_of(spec_.kind == PortKind::local ? "net_virtio" : info_.driver_name);
    // A virtual device claims the node of whichever thread made it.
    node_ = is_pci() ? std::max(rte_eth_dev_socket_id(id_), any_node) : any_node;
    rte_flow_error unused{};
    has_flow_rules_ = is_pci() && rte_flow_flush(id_, &unused) != -ENOSYS;
}

/// A driver may call its port something other than the device.
bool Device::find() {
    RTE_ETH_FOREACH_DEV(id_) {
        if (rte_eth_dev_info_get(id_, &info_) == 0 && spec_.name == rte_dev_name(info_.device)) {
            return true;
        }
    }
    return rte_eth_dev_get_port_by_name(spec_.name.c_str(), &id_) == 0 &&
           rte_eth_dev_info_get(id_, &info_) == 0;
}

void Device::detach() {
    if (std::exchange(attached_, false)) {
        rte_eth_dev_close(id_);
        rte_dev_remove(info_.device);
    }
}

std::uint16_t Device::usable_queues(std::uint16_t offered, std::uint16_t workers) const {
    const auto queues = std::clamp<std::uint16_t>(offered, 1, quirks_.one_queue ? 1 : workers);
    return quirks_.power_of_two_queues ? std::bit_floor(queues) : queues;
}

std::uint16_t Device::receive_queues(std::uint16_t workers) const {
    const bool all_are_filled = info_.flow_type_rss_offloads != 0 || quirks_.queue_pairs;
    return all_are_filled ? usable_queues(info_.max_rx_queues, workers) : 1;
}

std::uint16_t Device::transmit_queues(std::uint16_t workers) const {
    // The peer of a memif or vhost port reads only the queues that it chose to set up.
    const bool all_are_read = is_pci() || info_.flow_type_rss_offloads != 0 || quirks_.queue_pairs;
    return all_are_read ? usable_queues(info_.max_tx_queues, workers) : 1;
}

bool Device::may_steer(std::uint16_t workers) const {
    return has_flow_rules_ && receive_queues(workers) < info_.max_rx_queues;
}

void Device::check(int result, const char* action, DpdkErrors& errors) const {
    if (result < 0) {
        throw std::runtime_error{fmt::format("cannot {} port '{}' ({}); {}", action, spec_.name,
                                             errors.take(result), remedy(result))};
    }
}

std::string Device::remedy(int result) const {
    if (result == -ENOMEM) {
        return "give DPDK more memory";
    }
    if (!is_pci()) {
        return geteuid() == 0 ? "check the driver's name and arguments"
                              : "check the driver's name and arguments, and whether it needs root";
    }
    const std::vector<std::string> obstacles = spec_.pci().obstacles();
    return !obstacles.empty()
               ? obstacles.front()
               : "see that no other process uses it, and add '-- --log-level=debug' for DPDK's log";
}

} // namespace meshtree::dataplane
