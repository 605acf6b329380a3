// What stands between a machine and line rate, for `meshtreed --check`. It reads sysfs, and changes nothing.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "api/config.hpp"
#include "ports/port_spec.hpp"

namespace meshtree::daemon {

/// A line for each thing, with its remedy. `root` is where the machine's /sys is.
std::vector<std::string> line_rate_advice(const dataplane::Config& config,
                                          std::span<const dataplane::PortSpec> ports,
                                          const std::filesystem::path& root = "/");

} // namespace meshtree::daemon
