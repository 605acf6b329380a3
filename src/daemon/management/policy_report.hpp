// What `meshtree show policies --json` prints: the rules that the workers have, and not the options' text.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "dataplane.hpp"

namespace meshtree::daemon {

/// One object a port.
nlohmann::json describe_policies(dataplane::Dataplane& dataplane, PortSet mesh_ports);

} // namespace meshtree::daemon
