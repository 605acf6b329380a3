// Durations as people write them. The unit is never implied, because "10" is a sensible value in several.
#pragma once

#include <string>
#include <string_view>

#include "meshtree/time.hpp"

namespace meshtree {

/// Reads "10ms", "1.5s" and the like, in ns, us, ms, s, min or h. Throws std::invalid_argument.
Duration parse_duration(std::string_view text);

/// In the largest unit that leaves a whole part, with up to three decimals: "10ms", "1.5s", "37.125us".
std::string format_duration(Duration duration);

} // namespace meshtree
