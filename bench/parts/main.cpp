// Benchmarks of the parts, on one thread. They explain the whole; `meshtree bench` measures it.
#include <benchmark/benchmark.h>

#include "eal.hpp"

int main(int argc, char** argv) {
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
        return 1;
    }
    // rte_hash lives in DPDK's heap, and gets hugepages if there are any.
    const meshtree::dataplane::Eal eal{
        {.ports = {"net_null0"}, .eal_arguments = {"--lcores=(0,1)@0", "-m", "256"}}};
    benchmark::RunSpecifiedBenchmarks();
    benchmark::Shutdown();
}
