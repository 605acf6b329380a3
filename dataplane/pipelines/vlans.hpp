// The burst path's part in VLANs. Its lookups have a port's VLAN in their keys, so a frame's tag need not be
// touched until its exit is known, and between two access ports not at all.
#pragma once

#include "pipelines/frames.hpp"

namespace meshtree::dataplane {

namespace detail {
void apply_vlans(Frames& burst, PerFrame<Exit>& exits, const CompiledView& view, std::uint32_t longest);
} // namespace detail

/// Gives each frame that has an exit the tag that it must leave with, in place. A frame that a port might
/// refuse, or that would need a copy or grow past `longest`, loses its exit and is left as it came.
inline void apply_vlans(Frames& burst, PerFrame<Exit>& exits, const CompiledView& view,
                        std::uint32_t longest) {
    if (!view.vlan_ports.empty()) {
        detail::apply_vlans(burst, exits, view, longest);
    }
}

} // namespace meshtree::dataplane
