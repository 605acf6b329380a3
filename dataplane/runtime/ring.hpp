// An rte_ring of values, with one producer and one consumer. Rings with several producers make one thread
// wait for another, which may have been descheduled, so each pair of threads has a ring of its own.
#pragma once

#include <bit>
#include <cstddef>
#include <span>
#include <type_traits>

#include <rte_ring_elem.h>

#include "runtime/pages.hpp"

namespace meshtree::dataplane {

template <typename T>
class Ring {
    static constexpr unsigned element_size =
        sizeof(T); // NOLINT(bugprone-sizeof-expression): may be a pointer
    static_assert(std::is_trivially_copyable_v<T> && element_size % 4 == 0);

public:
    /// Holds at least `size` - 1 values.
    // The size is rte_ring_get_memsize_elem(), which DPDK 24.11 does not declare for C++.
    Ring(unsigned size, int node)
        : pages_{sizeof(rte_ring) + std::size_t{element_size} * std::bit_ceil(size), node,
                 Pages::Kind::lazy} {
        rte_ring_init(ring(), "meshtree", std::bit_ceil(size), RING_F_SP_ENQ | RING_F_SC_DEQ);
    }

    /// Returns how many it took, from the front.
    std::size_t push(std::span<const T> values) {
        return rte_ring_sp_enqueue_burst_elem(ring(), std::as_bytes(values).data(), element_size,
                                              values.size(), nullptr);
    }
    bool push(const T& value) { return push(std::span{&value, 1}) == 1; }

    /// Returns the part of `room` that it filled.
    std::span<T> pop(std::span<T> room) {
        return room.first(rte_ring_sc_dequeue_burst_elem(ring(), std::as_writable_bytes(room).data(),
                                                         element_size, room.size(), nullptr));
    }

    bool empty() const { return rte_ring_empty(ring()) != 0; }

private:
    rte_ring* ring() const { return pages_.as<rte_ring>(); }

    Pages pages_;
};

} // namespace meshtree::dataplane
