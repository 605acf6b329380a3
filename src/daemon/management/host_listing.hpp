// The response to `meshtree show hosts`. There may be millions, so it is written as text, a slice of the
// table at a time.
#pragma once

#include <optional>

#include "daemon/management/response.hpp"
#include "dataplane.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::daemon {

struct HostFilter {
    std::optional<Mac> mac;
    std::optional<std::uint16_t> vlan;
    std::optional<PortId> port;
};

Response list_hosts(const dataplane::Dataplane& dataplane, const Protocol& protocol, HostFilter filter);

} // namespace meshtree::daemon
