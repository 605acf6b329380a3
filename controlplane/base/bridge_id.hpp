// What every protocol elects its root by.
#pragma once

#include <compare>
#include <cstdint>

#include "meshtree/mac.hpp"

namespace meshtree {

/// The lowest is root.
struct BridgeId {
    std::uint16_t priority = 0;
    Mac mac;

    auto operator<=>(const BridgeId&) const = default;
};

} // namespace meshtree
