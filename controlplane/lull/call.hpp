// The frame that calls a lull. It is the same for every protocol; docs/wire-format.md has the bytes.
#pragma once

#include <optional>

#include "bytes.hpp"
#include "meshtree/time.hpp"

namespace meshtree::lull {

struct Call {
    std::uint64_t number = 0; ///< Random, so that a switch knows a call that it has passed on.
    Duration length{};        ///< Whole microseconds.
    Mac leaving;              ///< The switch that is about to be drained, or zero.

    bool operator==(const Call&) const = default;
};

Bytes encode(Mac source, const Call& call);
std::optional<Call> decode(ByteView frame);

} // namespace meshtree::lull
