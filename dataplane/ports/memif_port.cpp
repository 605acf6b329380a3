#include "ports/memif_port.hpp"

#include <algorithm>
#include <cstdlib>
#include <future>
#include <mutex>
#include <optional>
#include <vector>

#include <fmt/core.h>
#include <rte_alarm.h>

#include "ports/memif_driver.hpp"
#include "runtime/dpdk_log.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::uint64_t retry_microseconds = 200'000;
constexpr std::uint32_t default_buffer_size = 2048;

std::mutex listing;
std::vector<const MemifPort*> all_ports;
std::atomic<std::uint64_t> disconnections{0};

std::optional<std::uint32_t> buffer_size_of(const PortSpec& spec) {
    const std::optional<std::string> size = spec.argument("bsize");
    return size ? std::optional<std::uint32_t>{std::strtoul(size->c_str(), nullptr, 0)} : std::nullopt;
}

template <typename Function>
void on_interrupt_thread(Function function) {
    std::packaged_task<void()> task{function};
    const auto run = [](void* given) {
        auto own = std::move(*static_cast<std::packaged_task<void()>*>(given));
        own();
    };
    const std::future<void> done = task.get_future();
    if (rte_eal_alarm_set(1, run, &task) != 0) {
        run(&task);
    }
    done.wait();
}

} // namespace

PortSpec MemifPort::sized_for(PortSpec spec, std::uint32_t frame_size) {
    if (frame_size > default_buffer_size && !buffer_size_of(spec)) {
        spec.arguments += fmt::format(",bsize={}", RTE_ALIGN_CEIL(frame_size, 1024));
    }
    return spec;
}

MemifPort::MemifPort(const Device& device, Settings settings)
    : EthdevPort{device, std::move(settings)}, id_{device.id()},
      buffer_size_{
          std::max(buffer_size_of(device.spec()).value_or(default_buffer_size), standard_frame_size)} {
    const std::scoped_lock lock{listing};
    all_ports.push_back(this);
    on_memif_disconnection(wait_for_bursts);
    if (device.spec().arguments.find("role=server") == std::string::npos) {
        rte_eal_alarm_set(retry_microseconds, keep_connected, this);
    }
}

MemifPort::~MemifPort() {
    on_interrupt_thread([this] {
        rte_eal_alarm_cancel(keep_connected, this);
        hang_up();
    });
    const std::scoped_lock lock{listing};
    std::erase(all_ports, this);
}

std::uint16_t MemifPort::receive(std::uint16_t queue, std::span<rte_mbuf*> frames) {
    return receiving_.run(stopped_, [&] { return EthdevPort::receive(queue, frames); });
}

std::uint16_t MemifPort::transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) {
    return sending_.run(stopped_, [&] { return EthdevPort::transmit(queue, frames); });
}

LinkState MemifPort::link() {
    const LinkState link = EthdevPort::link();
    connections_ += link.up && !was_up_ ? 1 : 0;
    was_up_ = link.up;
    return link;
}

std::vector<std::string> MemifPort::warnings() const {
    std::vector<std::string> found = EthdevPort::warnings();
    if (!MESHTREE_WRAPS_MEMIF) {
        found.emplace_back("the memif driver of this DPDK is not known to survive the loss of its peer");
    }
    return found;
}

void MemifPort::wait_for_bursts() {
    ++disconnections;
    const std::scoped_lock lock{listing};
    for (const MemifPort* port : all_ports) {
        port->receiving_.wait();
        port->sending_.wait();
    }
}

void MemifPort::keep_connected(void* port) {
    auto& self = *static_cast<MemifPort*>(port);
    // A call that the server has yet to answer is left to ring: a few more would fill its backlog, and block.
    const bool hung_up = std::exchange(self.disconnections_seen_, disconnections) != disconnections;
    if (self.stopped_ || (hung_up && !self.EthdevPort::link().up)) {
        DpdkErrors of_an_absent_server;
        self.hang_up();
        self.stopped_ = rte_eth_dev_start(self.id_) != 0;
        of_an_absent_server.drop();
    }
    rte_eal_alarm_set(retry_microseconds, keep_connected, port);
}

void MemifPort::hang_up() {
    if (!stopped_.exchange(true)) {
        receiving_.wait();
        sending_.wait();
        rte_eth_dev_stop(id_);
    }
}

} // namespace meshtree::dataplane
