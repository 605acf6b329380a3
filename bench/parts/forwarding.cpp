// MTP's pipeline: for each instruction set, and for floods and equal-cost paths. `ports_alone` is what the
// queues cost by themselves.
#include "pipelines/mtp/pipeline.hpp"
#include "rounds.hpp"

namespace meshtree::bench {
namespace {

using namespace dataplane;

enum class Case : std::uint8_t { local, transit, equal_cost, broadcast, unknown_unicast };

ForwardingView view_for(Case kind) {
    const PortSet all = PortSet::first(default_ports);
    ForwardingView view;
    view.mesh_ports = view.tree_ports = kind == Case::transit || kind == Case::equal_cost ? all : PortSet{};
    view.host_ports = all - view.mesh_ports;
    for (const PortId port : all) {
        view.port_locations[index(port)] = local_location(port, 0);
        view.routes[index(local_location(port, 0))].next =
            kind == Case::unknown_unicast ? PortSet{} : PortSet{port};
        view.routes.push_back(
            {kind == Case::equal_cost ? PortSet{port, port_at(index(port) ^ 1)} : PortSet{port}});
    }
    return view;
}

void forwarding(benchmark::State& state, Case kind, Simd simd) {
    if (simd > available_simd().back()) {
        return state.SkipWithError("this processor does not have the instructions");
    }
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    TrafficPorts traffic{{kind == Case::broadcast ? Traffic::broadcast : Traffic::local, hosts}};
    const ForwardingView view = view_for(kind);
    MtpForwarding mtp{{.max_hosts = hosts, .seed = 1, .pages = Pages::Kind::reserved}};
    HostTable& table = mtp.table();
    for (std::uint32_t host = 0; host < hosts; ++host) {
        const PortId port = port_of_host(host);
        table.assign(nth_host(host),
                     view.host_ports.empty() ? remote_location(index(port)) : local_location(port, 0));
    }
    time_rounds(state, traffic, mtp, view, simd);
}

const Simd widest = available_simd().back();
BENCHMARK_CAPTURE(forwarding, local_scalar, Case::local, Simd::scalar)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, local_sse4, Case::local, Simd::sse4)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, local_avx2, Case::local, Simd::avx2)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, local_avx512, Case::local, Simd::avx512)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, transit, Case::transit, widest)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, equal_cost, Case::equal_cost, widest)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, broadcast, Case::broadcast, widest)->Apply(table_sizes);
BENCHMARK_CAPTURE(forwarding, unknown_unicast, Case::unknown_unicast, widest)->Apply(table_sizes);

void ports_alone(benchmark::State& state) {
    TrafficPorts traffic{{}};
    std::array<rte_mbuf*, burst_size> frames{};
    for ([[maybe_unused]] auto _ : state) {
        for (TrafficPort& port : traffic.ports) {
            port.transmit(0, std::span{frames}.first(port.receive(0, frames)));
        }
    }
    report_each(state, std::size_t{default_ports} * burst_size);
}
BENCHMARK(ports_alone);

} // namespace
} // namespace meshtree::bench
