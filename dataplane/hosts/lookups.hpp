// One lookup in the host table for each frame of a burst, in steps: aim, fetch, search. Each step is a short
// loop with no branch that depends on a frame, so hashing is vectorised and cache misses overlap.
//
// Only home buckets are searched. What is not found here may yet be found by HostTable::find().
#pragma once

#include <array>
#include <cstdint>

#include "hosts/host_table.hpp"
#include "hosts/probes.hpp"
#include "sizes.hpp"

namespace meshtree::dataplane {

template <typename T>
struct alignas(cache_line) PerFrame : std::array<T, burst_size> {};

/// Loops run over whole groups. What lies past the end of a burst is stale, but harmless.
constexpr std::size_t in_whole_groups(std::size_t frames) {
    return (frames + probe_group - 1) / probe_group * probe_group;
}

struct Lookups {
    void aim(std::size_t frame, HostTable::Place place) {
        buckets[frame] = place.bucket;
        tags[frame] = place.tag;
    }

    /// For the group of frames that starts at `first`.
    void prefetch(std::size_t first) const {
        for (std::size_t i = 0; i < probe_group; ++i) {
            __builtin_prefetch(buckets[first + i]);
        }
    }

    template <typename Probe>
    void search(Probe probe, std::size_t first) {
        search_group(probe, &buckets[first], &tags[first], &found[first]);
    }

    /// As search(), where all that matters is whether a host is young and at that location.
    template <typename Probe>
    void confirm(Probe probe, std::size_t first, Location location) {
        if constexpr (Probe::quicker_to_confirm) {
            for (std::size_t i = first; i < first + probe_group; ++i) {
                const bool there =
                    Probe::matches(*buckets[i], ~std::uint64_t{0}, entry::make(tags[i], location)) != 0;
                found[i] = there ? index(location) : entry::in_use;
            }
        } else {
            search(probe, first);
        }
    }

    PerFrame<const Bucket*> buckets{};
    PerFrame<std::uint64_t> tags{};
    PerFrame<std::uint64_t> found{}; ///< As search_group() leaves it.
};

} // namespace meshtree::dataplane
