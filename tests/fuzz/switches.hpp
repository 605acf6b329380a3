// The targets that put a whole protocol through a series of events.
#pragma once

#include <string>

#include "base/bytes.hpp"

namespace meshtree::fuzz {

/// A step is one byte for the event and the port, one for the time that follows, and a frame with its length
/// in two.
void run_switch(const std::string& protocol, ByteView steps);

} // namespace meshtree::fuzz
