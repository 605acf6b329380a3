// One lookup in the host table for each frame of a burst, in steps: aim, fetch, search. Each step is a short
// loop with no branch that depends on a frame, so hashing is vectorised and cache misses overlap.
//
// search() looks in home buckets only. The few keys that may be in a spare take two more steps.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "fdb/host_table.hpp"
#include "fdb/probes.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {

template <typename T>
struct alignas(cache_line) PerFrame : std::array<T, burst_size> {};

/// Loops run over whole groups. What lies past the end of a burst is stale, but harmless.
constexpr std::size_t in_whole_groups(std::size_t frames) {
    return (frames + probe_group - 1) / probe_group * probe_group;
}

/// A bit for each frame of a burst that is not empty.
constexpr std::uint64_t every_frame(std::size_t frames) {
    static_assert(burst_size == 64);
    return ~std::uint64_t{0} >> (burst_size - frames);
}

struct Lookups {
    void aim(std::size_t frame, HostTable::Place place) {
        buckets[frame] = place.bucket;
        tags[frame] = place.tag;
    }

    /// For the group of frames that starts at `first`.
    void prefetch(std::size_t first) const {
        for (std::size_t i = 0; i < probe_group; ++i) {
            prefetch_line(buckets[first + i]);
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

    /// Returns a bit for each of the frames whose search must go on in a spare.
    template <typename Probe>
    std::uint64_t prefetch_spares(Probe /*probe*/, const HostTable& table, std::size_t frames) const {
        std::uint64_t hits = 0;
        for (std::size_t first = 0; first < frames; first += probe_group) {
            const std::span<const std::uint64_t, probe_group> group{&found[first], probe_group};
            hits |= std::uint64_t{Probe::matches(group, entry::tag_mask, 0)} << first;
        }
        std::uint64_t unfinished = 0;
        for (std::uint64_t misses = ~hits & every_frame(frames); misses != 0; misses &= misses - 1) {
            const int i = std::countr_zero(misses);
            unfinished |= std::uint64_t{table.prefetch_spare(*buckets[i])} << i;
        }
        return unfinished;
    }

    void search_spares(const HostTable& table, std::uint64_t unfinished) {
        for (; unfinished != 0; unfinished &= unfinished - 1) {
            const int i = std::countr_zero(unfinished);
            found[i] = table.entry_at({buckets[i], tags[i]}) ^ tags[i];
        }
    }

    PerFrame<const Bucket*> buckets{};
    PerFrame<std::uint64_t> tags{};
    PerFrame<std::uint64_t> found{}; ///< As search_group() leaves it.
};

} // namespace meshtree::dataplane
