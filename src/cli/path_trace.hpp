// Follows a frame through a mesh, by asking each switch what it would do with the bytes that the one before
// would have sent it. Copies of a flood are all followed, the nearest first.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/mesh.hpp"

namespace meshtree::cli {

struct Start {
    std::size_t node = 0;
    nlohmann::json port; ///< A name or a number. If null, a host at a port of its own sends the frame.
    unsigned vlan = 0;
};

/// The `hops` of `meshtree path --json`.
nlohmann::json follow(const Mesh& mesh, const Start& start, const std::vector<std::uint8_t>& frame);

/// Whether anything but hosts may be at the far end.
bool leads_to_a_switch(const Mesh& mesh, Mesh::End end);

} // namespace meshtree::cli
