// The control core's share: filling the host table, deciding to, ageing it, and publishing a view.
#include "fdb/host_table.hpp"
#include "fdb/published_view.hpp"
#include "hosts.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {
namespace {

using namespace dataplane;

constexpr std::uint32_t hosts_in_a_turn = 256;

std::vector<HostChange> changes_for(std::uint32_t hosts, Location location) {
    std::vector<HostChange> changes(hosts);
    for (std::uint32_t host = 0; host < hosts; ++host) {
        changes[host] = {nth_host(host), location};
    }
    return changes;
}

void table_add_and_remove(benchmark::State& state) {
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    HostTable table{hosts, 1};
    const auto additions = changes_for(hosts, remote_location(0));
    const auto removals = changes_for(hosts, Location::unknown);
    for ([[maybe_unused]] auto _ : state) {
        table.apply(additions);
        table.apply(removals);
    }
    report_each(state, hosts);
}
BENCHMARK(table_add_and_remove)->Apply(table_sizes);

void table_sweep(benchmark::State& state) {
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    HostTable table{hosts, 1};
    const auto heard = changes_for(hosts, local_location(port_at(0), 0));
    std::vector<HostTable::Host> idle;
    for ([[maybe_unused]] auto _ : state) {
        state.PauseTiming();
        table.apply(heard);
        state.ResumeTiming();
        table.sweep(0, table.bucket_count(), idle);
    }
    report_each(state, hosts);
}
BENCHMARK(table_sweep)->Apply(table_sizes);

void protocol_learning(benchmark::State& state) {
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    const BridgeConfig config{.name = "bench",
                              .mac = Mac{2},
                              .ports = {default_ports, {.mac = Mac{2}, .declared_host = true}},
                              .max_hosts = hosts};
    for ([[maybe_unused]] auto _ : state) {
        const auto protocol = protocols::make_protocol("mtp", config);
        for (const PortId port : PortSet::first(default_ports)) {
            protocol->on_link({}, port, {.up = true});
        }
        Effects effects;
        std::size_t changes = 0;
        for (std::uint32_t host = 0; host <= hosts; ++host) {
            if (host % hosts_in_a_turn == 0) {
                protocol->advance({}, effects);
                changes += effects.hosts.size();
                effects.clear();
            }
            protocol->on_host_seen({}, nth_host(host), port_of_host(host));
        }
        if (changes != hosts) {
            return state.SkipWithError("not every host was learned");
        }
    }
    report_each(state, hosts);
}
BENCHMARK(protocol_learning)->Apply(table_sizes);

void publishing(benchmark::State& state) {
    PublishedView published{1, any_node};
    PublishedView::Reader reader{published, 0};
    reader.online();
    ForwardingView view;
    view.routes.resize(first_remote_location + state.range(0));
    for ([[maybe_unused]] auto _ : state) {
        published.publish(view);
        reader.quiescent();
    }
}
BENCHMARK(publishing)->ArgName("switches")->Arg(10)->Arg(1000)->Arg(10'000);

} // namespace
} // namespace meshtree::bench
