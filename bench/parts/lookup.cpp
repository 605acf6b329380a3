// A burst of lookups in our table and in rte_hash, which we would use if it were as fast.
#include <array>
#include <memory>

#include <rte_hash.h>
#include <rte_hash_crc.h>

#include "fdb/lookups.hpp"
#include "hosts.hpp"

namespace meshtree::bench {
namespace {

using namespace dataplane;
using HostKeys = std::array<HostKey, burst_size>;

void draw(HostKeys& keys, std::uint64_t& random, std::uint32_t hosts) {
    for (HostKey& key : keys) {
        random = random * 6364136223846793005 + 1;
        key = nth_host((random >> 32) * hosts >> 32);
    }
}

void lookup_host_table(benchmark::State& state) {
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    HostTable table{hosts, 1, any_node, Pages::Kind::reserved};
    for (std::uint32_t host = 0; host < hosts; ++host) {
        table.assign(nth_host(host), remote_location(0));
    }
    const Simd simd = available_simd().back();
    HostKeys keys;
    Keys split;
    Lookups lookups;
    std::array<Location, burst_size> found{};
    std::uint64_t random = 1;
    for ([[maybe_unused]] auto _ : state) {
        draw(keys, random, hosts);
        with_vector(simd, [&](auto vector) {
            for (std::size_t i = 0; i < burst_size; ++i) {
                split.upper[i] = SplitKey::of(keys[i]).upper;
                split.lower[i] = SplitKey::of(keys[i]).lower;
            }
            lookups.homes.find(table.layout(), split, burst_size);
            lookups.homes.prefetch<Cache::l1>(0, table.outgrows_cache() ? burst_size : 0);
            for (std::size_t first = 0; first < burst_size; first += vector.lanes) {
                lookups.search(vector, table.sparse(), split, first);
            }
            for (std::size_t i = 0; i < burst_size; ++i) {
                found[i] = lookups.found[i] < entry::in_use ? entry::location(lookups.found[i])
                                                            : table.find(keys[i]);
            }
        });
        benchmark::DoNotOptimize(found);
    }
    report_each(state, burst_size);
    state.counters["bytes_a_host"] = static_cast<double>(table.bytes()) / hosts;
}
BENCHMARK(lookup_host_table)->Apply(table_sizes);

/// In its lock-free mode, with its quickest hash, which is not keyed, and with as many slots as our table.
void lookup_rte_hash(benchmark::State& state) {
    const auto hosts = static_cast<std::uint32_t>(state.range(0));
    const rte_hash_parameters parameters{.name = "hosts",
                                         .entries = 4 * hosts,
                                         .key_len = sizeof(HostKey),
                                         .hash_func = rte_hash_crc,
                                         .extra_flag = RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF};
    const std::unique_ptr<rte_hash, void (*)(rte_hash*)> table{rte_hash_create(&parameters), rte_hash_free};
    for (std::uint32_t host = 0; host < hosts; ++host) {
        const HostKey key = nth_host(host);
        if (!table || rte_hash_add_key_data(table.get(), &key, &state) != 0) {
            return state.SkipWithError("rte_hash has no room");
        }
    }
    HostKeys keys;
    std::array<const void*, burst_size> pointers{};
    std::ranges::transform(keys, pointers.begin(), [](const HostKey& key) { return &key; });
    std::array<void*, burst_size> found{};
    std::uint64_t random = 1;
    for ([[maybe_unused]] auto _ : state) {
        draw(keys, random, hosts);
        std::uint64_t hits = 0;
        rte_hash_lookup_bulk_data(table.get(), pointers.data(), burst_size, &hits, found.data());
        benchmark::DoNotOptimize(found);
    }
    report_each(state, burst_size);
}
BENCHMARK(lookup_rte_hash)->Apply(table_sizes);

} // namespace
} // namespace meshtree::bench
