// A switch's link-state service, with a neighbour that may send anything.
#pragma once

#include "base/bytes.hpp"

namespace meshtree::fuzz {

/// The input is frames, each behind its length in 16 bits. Every report must be made afterwards.
void run_link_state(ByteView input);

} // namespace meshtree::fuzz
