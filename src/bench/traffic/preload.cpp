// A library for LD_PRELOAD that gives any DPDK program the benchmark's traffic. When the program starts one
// of the ports net_null0, net_null1 and so on, the port's burst functions are replaced. The program is not
// changed and cannot tell, so meshtreed, testpmd and Open vSwitch all do the same work, through ethdev.
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string_view>

#include <dlfcn.h>
#include <fcntl.h>
#include <rte_ethdev.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench/traffic/queues.hpp"

namespace meshtree::bench {
namespace {

struct Queues {
    std::array<Source, max_queues> sources;
    std::array<Sink, max_queues> sinks;
    std::array<void*, max_queues> source_table{};
    std::array<void*, max_queues> sink_table{};
};

std::array<Queues, most_ports> all_queues;

SharedMemory& shared() {
    static SharedMemory* const mapped = [] {
        const char* path = std::getenv(shared_memory_variable);
        const int file = path != nullptr ? open(path, O_RDWR | O_CLOEXEC) : -1;
        void* memory = mmap(nullptr, sizeof(SharedMemory), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (memory == MAP_FAILED) {
            std::fputs("the traffic library works only in a program that 'meshtree bench' has started\n",
                       stderr);
            std::_Exit(1);
        }
        close(file);
        return static_cast<SharedMemory*>(memory);
    }();
    return *mapped;
}

/// The N of net_nullN, up to that of the spare port.
std::optional<unsigned> number_of(std::uint16_t id) {
    constexpr std::string_view prefix = "net_null";
    std::array<char, RTE_ETH_NAME_MAX_LEN> buffer{};
    rte_eth_dev_get_name_by_port(id, buffer.data());
    const std::string_view name{buffer.data()};
    unsigned number = ~0U;
    if (name.starts_with(prefix)) {
        std::from_chars(name.begin() + prefix.size(), name.end(), number);
    }
    return number <= shared().port_count ? std::optional{number} : std::nullopt;
}

/// The function that this library hides.
template <typename Function>
Function* original(Function* /*ours*/, const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

void take_over(std::uint16_t id, unsigned port) {
    auto& operations = rte_eth_fp_ops[id];
    if (port == shared().port_count) {
        operations.rx_pkt_burst = [](void*, rte_mbuf**, std::uint16_t) { return std::uint16_t{0}; };
        return;
    }
    Queues& queues = all_queues[port];
    for (unsigned queue = 0; queue < max_queues; ++queue) {
        queues.sinks[queue] = {shared(), port, queue};
        queues.source_table[queue] = &queues.sources[queue];
        queues.sink_table[queue] = &queues.sinks[queue];
    }
    operations.rxq.data = queues.source_table.data();
    operations.txq.data = queues.sink_table.data();
    operations.rx_pkt_burst = [](void* queue, rte_mbuf** frames, std::uint16_t count) {
        return static_cast<Source*>(queue)->receive({frames, count});
    };
    operations.tx_pkt_burst = [](void* queue, rte_mbuf** frames, std::uint16_t count) {
        return static_cast<Sink*>(queue)->transmit({frames, count});
    };
}

} // namespace
} // namespace meshtree::bench

using namespace meshtree::bench;

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc, unsigned socket_id,
                           const rte_eth_rxconf* rx_conf, rte_mempool* mb_pool) {
    if (const auto port = number_of(port_id); port && *port < shared().port_count) {
        if (rx_queue_id >= max_queues) {
            return -EINVAL;
        }
        all_queues[*port].sources[rx_queue_id] = {shared(), *port, rx_queue_id, port_id, mb_pool};
    }
    return original(rte_eth_rx_queue_setup, __func__)(port_id, rx_queue_id, nb_rx_desc, socket_id, rx_conf,
                                                      mb_pool);
}

int rte_eth_dev_start(uint16_t port_id) {
    const int result = original(rte_eth_dev_start, __func__)(port_id);
    if (const auto port = number_of(port_id); port && result == 0) {
        take_over(port_id, *port);
    }
    return result;
}

int rte_eth_link_get_nowait(uint16_t port_id, rte_eth_link* link) {
    static auto* const get = original(rte_eth_link_get_nowait, __func__);
    const int result = get(port_id, link);
    if (number_of(port_id) == shared().port_count && shared().spare_link_down) {
        link->link_status = RTE_ETH_LINK_DOWN;
    }
    return result;
}
