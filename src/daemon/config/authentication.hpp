// The gate that the control core puts in front of its protocol.
#pragma once

#include "daemon/config/options.hpp"

namespace meshtree::daemon {

/// The ports have their addresses by now.
guard::Gate make_gate(const Options& options);

/// Adds a warning if others may read the file.
guard::KeyRing read_keys(const std::string& path, std::vector<std::string>& warnings);

} // namespace meshtree::daemon
