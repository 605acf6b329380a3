// Frames that came in together, by one queue.
#pragma once

#include <array>
#include <cstddef>

#include "worker/wiring.hpp"

namespace meshtree::dataplane {

struct Burst {
    alignas(cache_line) std::array<rte_mbuf*, burst_size> frames{};
    std::size_t size = 0;
    Inlet* inlet = nullptr;
};

} // namespace meshtree::dataplane
