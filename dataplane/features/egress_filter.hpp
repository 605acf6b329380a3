// Ports' VLANs on the way out, for the per-frame path of every pipeline.
#pragma once

#include <span>

#include "fdb/compiled_view.hpp"

namespace meshtree::dataplane {

struct EgressPorts {
    PortSet untagged; ///< The frame is of their native VLAN.
    PortSet refusing;
};

/// Which of the ports do not take the frame as it is.
EgressPorts filter_egress(const CompiledView& view, std::span<const std::uint8_t> frame, PortSet ports);

} // namespace meshtree::dataplane
