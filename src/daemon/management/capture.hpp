// The response to `meshtree capture`: a pcapng file, as a stream of whole blocks. The control core moves a
// slice whenever the client has taken the last, so a slow client fills the spools and delays nothing.
#pragma once

#include "daemon/management/response.hpp"

namespace meshtree::dataplane {
class Dataplane;
}

namespace meshtree::daemon {

/// Throws, and starts nothing, if an argument is bad or a port is unknown or being captured.
Response capture(const Request& request, dataplane::Dataplane& dataplane);

} // namespace meshtree::daemon
