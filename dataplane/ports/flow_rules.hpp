// The rte_flow rules of one started device. No driver has all of them, and forwarding needs none: whichever
// queue a frame comes by, the worker treats it alike.
#pragma once

#include <cstdint>

#include "ports/port.hpp"

namespace meshtree::dataplane {

/// Leads protocol frames to `queue`, the last, and keeps RSS to those before it. False if the driver takes no
/// rule for them.
bool steer_protocol_frames(std::uint16_t device, std::uint16_t queue, const PortNeeds& needs);

/// Has RSS spread frames that are not IP by their addresses.
bool hash_ethernet_addresses(std::uint16_t device);

} // namespace meshtree::dataplane
