// The length of a hold, as the command line and scripts take it.
#pragma once

#include <stdexcept>

#include <fmt/core.h>

#include "common/duration.hpp"
#include "meshtree/hold.hpp"

namespace meshtree {

/// Throws std::invalid_argument.
inline Duration parse_hold(std::string_view text) {
    const Duration length = text == "0" ? Duration{} : parse_duration(text);
    if (length > Hold::longest) {
        throw std::invalid_argument{
            fmt::format("a hold of {} is too long; the most is {}", text, format_duration(Hold::longest))};
    }
    return length;
}

} // namespace meshtree
