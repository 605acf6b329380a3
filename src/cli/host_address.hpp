// From what a user calls a host to its MAC address.
#pragma once

#include "cli/mesh.hpp"

namespace meshtree::cli {

/// `host` is a MAC address, an IP address or the name of a lab's host. Unless a lab knows an IP address,
/// every switch asks its hosts for it, in `vlan` or else untagged. Throws one line.
Mac address_of(const Mesh& mesh, const std::string& host, std::optional<unsigned> vlan);

} // namespace meshtree::cli
