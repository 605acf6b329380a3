// The burst path's choice among equal paths.
#pragma once

#include "pipelines/burst.hpp"

namespace meshtree::dataplane {

/// For the frames that have `several_exits`. Gives each the one that port_for_flow() would.
void choose_paths(Burst& burst, FrameMask frames, const CompiledView& view, std::uint64_t flow_seed);

} // namespace meshtree::dataplane
