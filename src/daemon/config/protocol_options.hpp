// The options that belong to one protocol or to spanning tree. One file or one lab may serve switches of
// several protocols, so an option of another protocol is no error, but gets a warning.
#pragma once

#include "daemon/config/options.hpp"

namespace meshtree {
class CommandLine;
}

namespace meshtree::daemon {

/// Each option of a module, and the name of its protocol.
using OptionOwners = std::vector<std::pair<const char*, std::string_view>>;

OptionOwners add_protocol_options(CommandLine& line, BridgeConfig& bridge);

/// Once flags and file have been read: fills in what depends on the protocol, and checks the timers together.
void suit_protocol(const CommandLine& line, const OptionOwners& owners, Options& options);

} // namespace meshtree::daemon
