// Reading the configuration again while the switch runs. All is checked before anything is changed.
#pragma once

#include "daemon/options.hpp"

namespace meshtree::daemon {

/// The options that the same flags and the present files give. Throws if they are bad, or if they differ from
/// `running` in something that only a restart can change.
Options reread(const Options& running);

} // namespace meshtree::daemon
