// The filter that the control core puts in front of its protocol.
#pragma once

#include "daemon/config/options.hpp"

namespace meshtree::daemon {

/// The ports have their addresses by now.
auth::AuthFilter make_auth_filter(const Options& options);

/// Adds a warning if others may read the file.
auth::KeyRing read_keys(const std::string& path, std::vector<std::string>& warnings);

} // namespace meshtree::daemon
