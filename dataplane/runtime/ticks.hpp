// The workers' clock: the processor's cycle counter, which is never a system call.
#pragma once

#include <chrono>
#include <cstdint>

#include <rte_cycles.h>

#include "meshtree/time.hpp"

namespace meshtree::dataplane {

using Ticks = std::uint64_t;

inline Ticks ticks_now() {
    return rte_rdtsc();
}

inline Ticks to_ticks(Duration duration) {
    return static_cast<Ticks>(std::chrono::duration<double>{duration}.count() *
                              static_cast<double>(rte_get_tsc_hz()));
}

} // namespace meshtree::dataplane
