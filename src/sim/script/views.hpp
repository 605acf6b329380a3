// A simulated network in words, for transcripts. A switch's state comes from what it tells `meshtree show`.
#pragma once

#include "sim/checks/checker.hpp"
#include "sim/checks/tracer.hpp"

namespace meshtree::sim {

/// The VIDs of one tree, "root" or "standby", at the named switches or at all.
std::string vids_text(const Network& network, std::span<const std::string> switches, const std::string& tree);
std::string tree_text(const Network& network, const Checker& checker);
std::string ports_text(const Network& network, NodeIndex node);
/// The root and the ports' roles in spanning tree, as the protocol or at the edge of a mesh.
std::string roles_text(const Network& network, std::span<const std::string> switches);
std::string routes_text(const Network& network, NodeIndex node);
/// Where each switch believes a host to be.
std::string where_text(const Network& network, HostIndex host);
/// Where a frame would go. "->" is a hop as the host sent it, and "=>" one with the mark.
/// With a tracer, the frame is really sent.
std::string path_text(const Network& network, const Frame& frame, Tracer* tracer);
/// The switches at the far end of some ports.
std::string neighbours_text(const Network& network, NodeIndex node, PortSet ports);

} // namespace meshtree::sim
