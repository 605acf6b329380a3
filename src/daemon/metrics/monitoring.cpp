#include "daemon/metrics/monitoring.hpp"

#include <fmt/core.h>
#include <rte_eal.h>

#include "daemon/metrics/prometheus.hpp"
#include "daemon/metrics/telemetry.hpp"

namespace meshtree::daemon {

Monitoring::Monitoring(const MonitoringOptions& options, const std::filesystem::path& socket)
    : options_{options} {
    const auto reader = std::make_shared<StatusReader>(socket);
    if (options.metrics) {
        metrics_.emplace(*options.metrics, options.free_bind,
                         [reader] { return metrics_text(*reader->read()); });
    }
    register_telemetry(reader); // The EAL's own arguments can open the socket too.
}

void Monitoring::announce(Log& log) const {
    if (options_.metrics) {
        log.write(LogLevel::info, fmt::format("metrics are at http://{}/metrics", options_.metrics->text()));
    }
    if (options_.telemetry) {
        const std::string_view folder = rte_eal_get_runtime_dir();
        log.write(LogLevel::info,
                  fmt::format("DPDK's telemetry socket is in {}", folder.empty() ? "/tmp" : folder));
    }
}

} // namespace meshtree::daemon
