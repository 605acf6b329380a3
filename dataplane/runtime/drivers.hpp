// DPDK's drivers as Debian ships them: a plug-in each, in a package each.
#pragma once

#include <string>
#include <string_view>

namespace meshtree::dataplane {

/// `name` is as in DPDK's sources, such as "ixgbe" or "vdev_netvsc".
bool driver_installed(std::string_view name);
std::string driver_package(std::string_view name);

} // namespace meshtree::dataplane
