// Frames that came in together, by one queue, and what has been worked out about them so far: an array for
// each fact, so that a loop over one fact is vectorised.
#pragma once

#include <cstddef>
#include <cstdint>

#include <rte_mbuf.h>

#include "fdb/lookups.hpp"
#include "ports/queue_map.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {

struct Frames {
    /// Returns the bytes of all the frames.
    std::uint32_t read_headers() { return read_headers(headers); }
    std::uint32_t read_headers(PerFrame<Header>& into) {
        std::uint32_t bytes = 0;
        const std::size_t count = size;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i) {
            const rte_mbuf* frame = frames[i];
            bytes += lengths[i] = frame->pkt_len;
            into[i] = header_of(frame);
        }
        return bytes;
    }

    RxQueue* rxq = nullptr;
    std::size_t size = 0;
    PerFrame<rte_mbuf*> frames{};
    PerFrame<std::uint32_t> lengths{};
    PerFrame<Header> headers{};
};

/// With their lookups in a HostTable.
struct Burst : Frames {
    void aim(HostTable::Layout table) {
        const std::size_t count = in_whole_groups(size);
        const bool both = learning;
        for (std::size_t i = 0; i < count; ++i) {
            destinations.aim(i, table.place(headers[i].destination()));
            if (both) {
                sources.aim(i, table.place(headers[i].source()));
            }
        }
    }

    void prefetch() const {
        for (std::size_t first = 0; first < size; first += probe_group) {
            destinations.prefetch(first);
            if (learning) {
                sources.prefetch(first);
            }
        }
    }

    /// In home buckets. Of a source, all that matters is whether it is young and `here`.
    template <typename Probe>
    void search(Probe probe, Location here) {
        for (std::size_t first = 0; first < size; first += probe_group) {
            destinations.search(probe, first);
            if (learning) {
                sources.confirm(probe, first, here);
            }
        }
    }

    /// The same, for sources that may be anywhere.
    template <typename Probe>
    void search(Probe probe) {
        for (std::size_t first = 0; first < size; first += probe_group) {
            destinations.search(probe, first);
            sources.search(probe, first);
        }
    }

    /// A large table has a host or two of each burst in a spare bucket, which is another cache miss away. The
    /// time is spent on fetching the buckets of the next burst.
    template <typename Probe>
    void search_spares(Probe probe, const HostTable& table, const Burst& next) {
        const std::uint64_t far_destinations = destinations.prefetch_spares(probe, table, size);
        const std::uint64_t far_sources = learning ? sources.prefetch_spares(probe, table, size) : 0;
        next.prefetch();
        destinations.search_spares(table, far_destinations);
        sources.search_spares(table, far_sources);
    }

    bool learning = false; ///< Sources are looked up too.
    Lookups destinations;
    Lookups sources;
};

} // namespace meshtree::dataplane
