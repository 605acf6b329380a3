// The frame that requests a hold. It is the same for every protocol; docs/wire-format.md has the bytes.
#pragma once

#include <optional>

#include "base/bytes.hpp"
#include "meshtree/time.hpp"

namespace meshtree::link {

struct HoldRequest {
    std::uint64_t number = 0; ///< Random, so that a switch knows a request that it has passed on.
    Duration length{};        ///< Whole microseconds.
    Mac leaving;              ///< The switch that is about to be drained, or zero.

    bool operator==(const HoldRequest&) const = default;
};

Bytes encode(Mac source, const HoldRequest& request);
std::optional<HoldRequest> decode(ByteView frame);

} // namespace meshtree::link
