// MAC addresses as people paste them: from Linux, from Windows, or from another maker's switch.
#pragma once

#include <optional>
#include <string_view>

#include "meshtree/mac.hpp"

namespace meshtree {

/// 02:00:00:00:00:0a, 02-00-00-00-00-0A, 0200.0000.000a or 02000000000a.
std::optional<Mac> read_mac(std::string_view text);
/// Likewise, but throws std::invalid_argument.
Mac parse_mac(std::string_view text);

} // namespace meshtree
