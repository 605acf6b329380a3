// Finds the links that the mesh has no way round.
#pragma once

#include <span>

#include "daemon/link_state/mesh_view.hpp"

namespace meshtree::daemon {

/// Of the links that are up. Switches that keep no database may be joined in any way, and so count as one.
std::vector<const MeshView::Link*> cut_links(std::span<const MeshView::Link> links);

} // namespace meshtree::daemon
