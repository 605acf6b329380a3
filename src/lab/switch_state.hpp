// What a lab needs to know of a switch, in the same words whatever runs it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace meshtree::lab {

struct PortState {
    std::string role; ///< In its protocol's words.
    /// Under spanning tree: disabled, blocking, listening, learning or forwarding. Otherwise empty.
    std::string state;
    bool forwards = false;
    bool is_root_port = false; ///< Of the spanning tree.
    bool in_mesh = false;
    bool guarded = false; ///< Closed by BPDU guard or root guard.
    bool key_mismatch = false;
    std::string reason; ///< Why a meshed protocol blocks it.
    std::string tree;   ///< The neighbour's place in a mesh's tree, if the link is on that.

    bool operator==(const PortState&) const = default;
};

/// What a switch does not have, or does not say, is empty.
struct SwitchState {
    bool answers = false;
    bool settled = true;
    std::string mac;
    unsigned priority = 0;
    std::string root_mac; ///< Of its mesh, if it is in one.
    std::string spanning_tree_root_mac;
    std::string standby_mac;
    std::string pvid;
    std::size_t switches = 0; ///< Of its mesh.
    bool transit_only = false;
    std::uint64_t topology_changes = 0;
    std::vector<PortState> ports;

    bool operator==(const SwitchState&) const = default;
};

/// A peer's place in its spanning tree.
struct PeerState {
    std::string root_mac;
    std::size_t root_port = 0;      ///< Its number; 0 on the root.
    std::vector<std::string> ports; ///< Their states.
};

} // namespace meshtree::lab
