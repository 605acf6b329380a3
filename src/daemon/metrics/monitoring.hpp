// Prometheus metrics and DPDK telemetry, as far as the options ask for them.
#pragma once

#include <filesystem>
#include <optional>

#include "daemon/core/log.hpp"
#include "daemon/metrics/server.hpp"

namespace meshtree::daemon {

class Monitoring {
public:
    /// Before DPDK pins this thread to the control core, which the server's thread would inherit.
    Monitoring(const MonitoringOptions& options, const std::filesystem::path& socket);

    /// Says where they are, once DPDK has started.
    void announce(Log& log) const;

private:
    MonitoringOptions options_;
    std::optional<MetricsServer> metrics_;
};

} // namespace meshtree::daemon
