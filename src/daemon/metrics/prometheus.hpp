// A switch's status in Prometheus's text format. The names are a promise; docs/monitoring.md lists them.
#pragma once

#include <string>

#include <nlohmann/json_fwd.hpp>

namespace meshtree::daemon {

/// `status` is what `meshtree show status --json` prints.
std::string metrics_text(const nlohmann::json& status);

} // namespace meshtree::daemon
