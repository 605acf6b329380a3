// A port's VLANs on the way out. It stands between the TX buffer and the port, so it serves every pipeline,
// and a port with no VLANs skips it by one branch a burst.
#pragma once

#include <optional>

#include "api/port_policy.hpp"
#include "ports/stats.hpp"
#include "ports/tx_buffer.hpp"

namespace meshtree::dataplane {

/// Untags a frame of the native VLAN, or says why the port refuses it. `frame` may be replaced by a copy, or
/// by null if there is no buffer for one.
std::optional<DropReason> filter_egress(const PortVlans& vlans, rte_mbuf*& frame);

/// The same for a whole buffer. It counts and frees the frames that are refused.
void filter_egress(const PortVlans& vlans, TxBuffer& buffer, PortStats& stats);

} // namespace meshtree::dataplane
