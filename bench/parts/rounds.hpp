// A worker's rounds on the traffic library's queues, with no control core.
#pragma once

#include <deque>

#include "bench/traffic/queues.hpp"
#include "bench/workload.hpp"
#include "hosts.hpp"
#include "runtime/pool.hpp"
#include "worker/worker.hpp"

namespace meshtree::bench {

class TrafficPort final : public dataplane::Port {
public:
    TrafficPort(SharedMemory& shared, unsigned port, const dataplane::Pool& pool)
        : source_{shared, port, 0, 0, pool.get()}, sink_{shared, port, 0} {}

    const std::string& name() const override { return name_; }
    Mac mac() const override { return {}; }
    std::uint16_t receive_queues() const override { return 1; }
    std::uint16_t transmit_queues() const override { return 1; }
    std::uint16_t receive(std::uint16_t /*queue*/, std::span<rte_mbuf*> frames) override {
        return source_.receive(frames);
    }
    std::uint16_t transmit(std::uint16_t /*queue*/, std::span<rte_mbuf*> frames) override {
        return sink_.transmit(frames);
    }
    int wake_descriptor(std::uint16_t /*queue*/) const override { return -1; }
    LinkState link() override { return {.up = true}; }
    dataplane::ProtocolPath* protocol_path() override { return nullptr; }
    std::map<std::string, std::uint64_t> drops() override { return {}; }

private:
    Source source_;
    Sink sink_;
    std::string name_;
};

struct TrafficPorts {
    explicit TrafficPorts(const Workload& workload, bool encapsulates = false) {
        workload.describe_ports(*shared, encapsulates);
        shared->patterns[0] = workload.measuring();
        for (unsigned port = 0; port < default_ports; ++port) {
            placed.push_back({ports.emplace_back(*shared, port, pool), dataplane::any_node});
        }
    }

    std::unique_ptr<SharedMemory> shared = std::make_unique<SharedMemory>();
    dataplane::Pool pool{4096, dataplane::pool_cache_size, dataplane::any_node, false};
    std::deque<TrafficPort> ports;
    std::vector<dataplane::QueueMap::PlacedPort> placed;
};

inline void time_rounds(benchmark::State& state, TrafficPorts& traffic, dataplane::Forwarding& forwarding,
                        const ForwardingView& topology, dataplane::Simd simd) {
    using namespace dataplane;
    PublishedView view{1, any_node, [&](const ForwardingView& latest) { return forwarding.compile(latest); }};
    view.publish(topology);
    LivePorts live;
    for (const PortId port : PortSet::first(default_ports)) {
        live.set(port, true);
    }
    Doorbell control;
    QueueMap queue_map{traffic.placed, std::array{0}, forwarding.host_count(), control};
    const auto worker = std::make_unique<Worker>(
        Worker::Shared{queue_map, forwarding, view, live, simd, PollMode::busy, 1}, 0);
    for ([[maybe_unused]] auto _ : state) {
        worker->poll();
    }
    const auto& targets = traffic.shared->patterns[0].targets;
    const auto senders = std::ranges::count_if(targets, [](const auto& port) { return port.count > 0; });
    report_each(state, senders * burst_size);
}

} // namespace meshtree::bench
