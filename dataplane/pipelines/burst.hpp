// Frames that came in together, by one queue, and what has been worked out about them so far: an array for
// each fact, so that a loop over one fact is vectorised.
#pragma once

#include <cstddef>
#include <cstdint>

#include <rte_mbuf.h>

#include "hosts/lookups.hpp"
#include "pipelines/header.hpp"
#include "worker/wiring.hpp"

namespace meshtree::dataplane {

struct Burst {
    /// Returns the bytes of all the frames.
    std::uint32_t read_headers() {
        std::uint32_t bytes = 0;
        const std::size_t count = size;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i) {
            const rte_mbuf* frame = frames[i];
            bytes += lengths[i] = frame->pkt_len;
            headers[i] = Header::read(rte_pktmbuf_mtod(frame, const std::uint8_t*));
        }
        return bytes;
    }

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

    Inlet* inlet = nullptr;
    std::size_t size = 0;
    bool learning = false; ///< Sources are looked up too.

    PerFrame<rte_mbuf*> frames{};
    PerFrame<std::uint32_t> lengths{};
    PerFrame<Header> headers{};
    Lookups destinations;
    Lookups sources;
};

} // namespace meshtree::dataplane
