#include "support.hpp"

#include <algorithm>
#include <cstring>
#include <thread>

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rte_mbuf.h>
#include <sched.h>

#include "meshtree/ethernet.hpp"
#include "neighbours.hpp"

namespace meshtree::dataplane::test {

const Eal& eal() {
    static const Eal instance{[] {
        cpu_set_t allowed{};
        sched_getaffinity(0, sizeof allowed, &allowed);
        std::string cpus;
        for (int cpu = 0; cpu < RTE_MAX_LCORE; ++cpu) {
            cpus += CPU_ISSET(cpu, &allowed) ? fmt::format("{}{}", cpus.empty() ? "" : ",", cpu) : "";
        }
        return Config{.ports = {"net_null0"},
                      .eal_arguments = {"--lcores", fmt::format("(0,1,2)@({})", cpus), "--no-huge"}};
    }()};
    return instance;
}

TestPool::TestPool() {
    eal();
    pool_.emplace(4096, 0, any_node, false);
}

TestPool::~TestPool() {
    EXPECT_EQ(rte_mempool_in_use_count(get()), 0U) << "mbufs have leaked, or were freed twice";
}

rte_mbuf* TestPool::make(const Bytes& bytes) const {
    return pool_->make_frame(bytes);
}

Bytes take_bytes(rte_mbuf* frame) {
    Bytes bytes;
    for (const rte_mbuf* segment = frame; segment != nullptr; segment = segment->next) {
        const auto* data = rte_pktmbuf_mtod(segment, const std::uint8_t*);
        bytes.insert(bytes.end(), data, data + segment->data_len);
    }
    rte_pktmbuf_free(frame);
    return bytes;
}

Bytes frame(const FrameSpec& spec) {
    Bytes bytes;
    const auto append = [&](std::uint64_t number, int size) {
        while (size-- > 0) {
            bytes.push_back(static_cast<std::uint8_t>(number >> (8 * size)));
        }
    };
    append(spec.to.number(), Mac::size);
    append(spec.from.number(), Mac::size);
    for (const std::uint32_t tag : spec.tags) {
        append(tag, sizeof tag);
    }
    append(spec.type, 2);
    while (bytes.size() + sizeof spec.serial < spec.size) {
        append(bytes.size(), 1);
    }
    append(__builtin_bswap32(spec.serial), sizeof spec.serial);
    bytes.resize(spec.size);
    return bytes;
}

Bytes wrap(Mac egress, Mac ingress, const Bytes& inner) {
    Bytes bytes =
        frame({.to = egress, .from = ingress, .size = ethernet_header_size, .type = ethertype_encapsulation});
    bytes.insert(bytes.end(), inner.begin(), inner.end());
    return bytes;
}

std::uint32_t serial_of(const Bytes& frame) {
    std::uint32_t serial = 0;
    std::memcpy(&serial, &frame.at(frame.size() - sizeof serial), sizeof serial);
    return serial;
}

ForwardingView view_with_hosts(PortSet ports) {
    ForwardingView view{.host_ports = ports};
    for (const PortId port : ports) {
        view.port_locations.at(index(port)) = local_location(port, 0);
        view.routes.at(index(local_location(port, 0))).next = {port};
    }
    return view;
}

void crowd(HostTable& hosts, std::size_t stations) {
    for (std::size_t i = 0; !hosts.outgrows_cache(); ++i) {
        hosts.assign(HostKey{host(1000 + i)}, remote_location(0));
    }
    for (std::size_t station = 1; station <= stations; station += 2) {
        const auto home = hosts.layout().home(HostKey{host(station)});
        for (const HostKey key : neighbours(hosts, home, Bucket::size)) {
            hosts.assign(key, remote_location(0));
        }
    }
}

bool eventually(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{10};
    while (!condition()) {
        if (std::chrono::steady_clock::now() > deadline) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::microseconds{50});
    }
    return true;
}

} // namespace meshtree::dataplane::test
