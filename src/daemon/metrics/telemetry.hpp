// The switch's own commands on DPDK's telemetry socket, beside those of DPDK and its drivers.
#pragma once

#include <memory>

#include "daemon/metrics/status_reader.hpp"

namespace meshtree::daemon {

/// Once in a process. The reader is kept for good, as DPDK never ends the threads that answer.
void register_telemetry(std::shared_ptr<StatusReader> reader);

} // namespace meshtree::daemon
