// The frame that `meshtree path` asks about. Switches choose among equal paths by a frame's addresses and
// ports, so it has those of the user's flow, and zeros for all that no switch reads.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "meshtree/mac.hpp"

namespace meshtree::cli {

/// `flow` is "tcp,SOURCE,PORT,DESTINATION,PORT", the same with udp or sctp, "icmp,SOURCE,DESTINATION", or
/// empty for a frame that is not IP. Throws std::invalid_argument.
std::vector<std::uint8_t> sample_frame(Mac destination, Mac source, const std::string& flow);

} // namespace meshtree::cli
