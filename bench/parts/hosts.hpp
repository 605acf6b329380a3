// The hosts that the benchmarks of the parts share with `meshtree bench`.
#pragma once

#include <cstdint>

#include <benchmark/benchmark.h>

#include "bench/traffic/addresses.hpp"
#include "meshtree/host.hpp"

namespace meshtree::bench {

inline PortId port_of_host(std::uint32_t number) {
    return port_at(number % default_ports);
}

inline HostKey nth_host(std::uint32_t number) {
    return HostKey{
        host_mac(host_suffix(number / default_ports, number % default_ports, address_stride(true)))};
}

/// Shows the time for each of the `items` that one iteration handles.
inline void report_each(benchmark::State& state, std::size_t items) {
    state.counters["each"] = {static_cast<double>(items),
                              benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

inline void table_sizes(benchmark::internal::Benchmark* benchmark) {
    benchmark->ArgName("hosts")->Arg(1 << 10)->Arg(1 << 16)->Arg(1 << 20);
}

} // namespace meshtree::bench
