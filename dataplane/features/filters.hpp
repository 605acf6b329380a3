// A worker's part in the ports' policies: one step for a burst between the port and the pipeline, and one
// between the TX buffer and the port. So it serves every pipeline, and a port with no policy skips it by a
// branch.
#pragma once

#include <span>

#include "fdb/compiled_view.hpp"
#include "meshtree/ethernet.hpp"
#include "ports/stats.hpp"
#include "ports/tx_buffer.hpp"

namespace meshtree::dataplane {

/// For a burst from one of the view's `filtered_ports`. Gives frames their tags, and drops those that the
/// port must not take. Returns how many are left, at the front and in order. Protocol frames pass untouched.
std::size_t police_arrivals(const CompiledView& view, PortId port, Listens listens,
                            std::span<rte_mbuf*> frames, PortStats& stats);

/// For the TX buffer of one of the view's `vlan_ports`. Drops other VLANs' frames, and untags the native
/// one's.
void police_departures(const CompiledView& view, PortId port, TxBuffer& tx_buffer, PortStats& stats);

/// For one of the view's `metered_ports`. Whether storm control lets one more frame be flooded from it.
bool police_flood(const CompiledView& view, PortId port);

} // namespace meshtree::dataplane
