// Names come from the wire and go to terminals.
#pragma once

#include <string>

#include "base/bytes.hpp"

namespace meshtree {

/// Valid UTF-8, with '?' for anything else, and for control characters and those that turn text round.
std::string printable(ByteView name);

} // namespace meshtree
