// Frames with their lookups in a HostTable.
#pragma once

#include <algorithm>
#include <cstddef>

#include "fdb/lookups.hpp"
#include "pipelines/frames.hpp"

namespace meshtree::dataplane {

struct Burst : Frames {
    template <typename Vector>
    void aim(Vector /*vector*/, const Layout& table) {
        read_keys(Vector::round_up(size));
        destinations.homes.find(table, destination_keys, Vector::round_up(size));
        if (learning) {
            sources.homes.find(table, source_keys, Vector::round_up(size));
        }
    }

    /// The buckets of the next few frames. Asked for all at once, they would stall the core, so this is
    /// called between the steps of the burst before.
    void prefetch(std::size_t most = 8) {
        if (const std::size_t count = std::min(most, size - prefetched); count > 0) {
            destinations.homes.prefetch<Cache::l2>(prefetched, count);
            sources.homes.prefetch<Cache::l2>(prefetched, learning ? count : 0);
            prefetched += count;
        }
    }

    /// There is a `next` burst only if the table is large. Then a host or two of each burst are in a spare
    /// bucket, which is another cache miss away.
    template <typename Vector>
    void search(Vector vector, const HostTable& table, Burst* next) {
        const bool sparse = table.sparse();
        FrameMask missed_destinations = 0;
        FrameMask missed_sources = 0;
        for (std::size_t first = 0; first < size; first += Vector::lanes) {
            if (next != nullptr) {
                next->prefetch(Vector::lanes / 2);
            }
            missed_destinations |= destinations.search(vector, sparse, destination_keys, first);
            missed_sources |= learning ? sources.search(vector, sparse, source_keys, first) : 0;
        }
        missed_destinations &= every_frame(size);
        missed_sources &= every_frame(size);
        if (next != nullptr) {
            destinations.prefetch_spares(table, missed_destinations);
            sources.prefetch_spares(table, missed_sources);
            next->prefetch();
        }
        destinations.search_each(table, destination_keys, missed_destinations);
        sources.search_each(table, source_keys, missed_sources);
    }

    bool learning = false; ///< Sources are looked up too.
    std::size_t prefetched = 0;
    Lookups destinations;
    Lookups sources;
};

} // namespace meshtree::dataplane
