// The address by which the mesh knows a switch. It should outlast a restart, and it must be unique.
#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "meshtree/mac.hpp"

namespace meshtree::daemon {

std::string host_name();

/// In any form that read_mac() takes. Throws unless a switch can have that address.
Mac parse_switch_mac(const std::string& text);

/// The lowest of `own_addresses`, which are those of interfaces and PCI devices. Virtual devices' addresses
/// are fixed or random, so a switch that has only those gets a hash of what sets it apart from every other
/// that is running: the machine, and the path of its socket.
Mac default_switch_mac(std::span<const Mac> own_addresses, const std::filesystem::path& socket);

} // namespace meshtree::daemon
