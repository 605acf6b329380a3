// AMSTP in the simulator. Its envelope is the outer header.
#pragma once

#include "sim/model.hpp"

namespace meshtree::sim {

ProtocolModel amstp_model();

constexpr Envelope flood_from(NodeIndex ingress) {
    return {.way = 1, .origin = static_cast<std::uint32_t>(ingress)};
}

} // namespace meshtree::sim
