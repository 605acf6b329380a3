// A running switch's options as a configuration file, and how they differ from those that it would restart
// with.
#pragma once

#include "daemon/config/options.hpp"

namespace meshtree::daemon {

/// Loading it gives the same options, but for the numbers of ports that follow a removed one.
std::string config_text(const Options& options);

/// A line for each difference in what commands can change. Ports are matched by their spelling.
std::vector<std::string> describe_changes(const Options& before, const Options& after);

/// As in "port 2 (eth2)".
std::string port_words(const Options& options, PortId port);

} // namespace meshtree::daemon
