// The requests that change a running switch: `meshtree port ...`.
#pragma once

#include "daemon/management_server.hpp"
#include "daemon/options.hpp"

namespace meshtree::daemon {

class ControlCore;

/// Throws, and changes nothing, if the command or one of its ports is unknown.
Answer obey(const Request& request, const Options& options, ControlCore& core);

} // namespace meshtree::daemon
