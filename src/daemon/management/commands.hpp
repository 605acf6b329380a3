// The management commands that change a running switch.
#pragma once

#include "daemon/management/reconfigurator.hpp"

namespace meshtree::daemon {

/// Throws one line for an unknown command or port.
Response run_command(const Request& request, const Options& options, ControlCore& core,
                     Reconfigurator& reconfigurator);

} // namespace meshtree::daemon
