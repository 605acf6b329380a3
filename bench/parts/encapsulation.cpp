// AMSTP's pipeline at the ingress, in transit and at the egress.
#include "bench/counts.hpp"
#include "pipelines/amstp/pipeline.hpp"
#include "rounds.hpp"

namespace meshtree::bench {
namespace {

using namespace dataplane;

Location location_of(PortId port, PortSet core) {
    return core.contains(port) ? remote_location(1 + index(port)) : local_location(port, 0);
}

ForwardingView view_for(PortSet core) {
    ForwardingView view{.host_ports = PortSet::first(default_ports) - core, .mesh_ports = core};
    view.routes.resize(first_remote_location + 1 + default_ports);
    std::vector roots{HostKey{switch_mac}};
    for (const PortId port : PortSet::first(default_ports)) {
        roots.emplace_back(neighbour_mac(index(port)));
        view.port_locations[index(port)] = local_location(port, 0);
        view.routes[index(location_of(port, core))].next = {port};
    }
    const auto trees = std::make_shared<AmstpView>();
    trees->address = roots.front();
    trees->roots = std::make_shared<InstanceRoots>(roots);
    view.extension = trees;
    return view;
}

void amstp(benchmark::State& state, Traffic kind) {
    const Workload workload{kind, static_cast<std::uint32_t>(state.range(0))};
    const PortSet core = workload.mesh_ports();
    TrafficPorts traffic{workload, true};
    AmstpForwarding forwarding{{.max_hosts = workload.hosts, .seed = 1, .pages = Pages::Kind::reserved}};
    for (std::uint32_t host = 0; host < workload.hosts; ++host) {
        forwarding.table().assign(nth_host(host), location_of(port_of_host(host), core));
    }
    time_rounds(state, traffic, forwarding, view_for(core), available_simd().back());
    if (const Counts counts{*traffic.shared}; counts.strays > 0 || counts.in - counts.out > burst_size) {
        state.SkipWithError("frames were lost or misdelivered");
    }
}

BENCHMARK_CAPTURE(amstp, ingress, Traffic::ingress)->Apply(table_sizes);
BENCHMARK_CAPTURE(amstp, transit, Traffic::transit)->Apply(table_sizes);
BENCHMARK_CAPTURE(amstp, egress, Traffic::egress)->Apply(table_sizes);

} // namespace
} // namespace meshtree::bench
