// The protocols by name: the one place that the daemon and the simulator get a state machine from.
#pragma once

#include <memory>
#include <string_view>

#include "meshtree/protocol.hpp"

namespace meshtree {

/// Throws std::invalid_argument, with the cause and the remedy, for a name or a configuration that will not
/// do.
std::unique_ptr<Protocol> make_protocol(std::string_view name, const BridgeConfig& config);

} // namespace meshtree
