// What the simulator reports of MTP in particular. Nothing that checks a protocol depends on this.
#pragma once

#include "mtp/tree.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

/// Null unless the switch is running MTP.
const mtp::Tree* tree_of(const Network& network, NodeIndex node);

/// The links that a VID crosses, from the root on.
std::vector<std::size_t> links_of(const Network& network, const mtp::Vid& vid);

/// Among the pairs of a switch and a link on its PVID whose loss leaves it connected to the root, the share
/// in which it holds a VID that avoids the link. 1 where there are none, and nothing for another protocol.
std::optional<double> backup_cover(const Network& network);

} // namespace meshtree::sim
