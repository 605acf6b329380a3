// A port's policy on the way in, for the per-frame path of every pipeline: VLAN, static hosts, host limit and
// storm control.
//
// A burst path checks no source against a policy. It takes only those that the table has at their port, and
// PolicyManager sees that the table has none there that the port would refuse.
#pragma once

#include <optional>

#include "api/drop_reason.hpp"
#include "fdb/compiled_view.hpp"
#include "meshtree/ethernet.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

/// For one of the view's `filtered_ports`. Gives the frame its tag, or says why the port refuses it. Protocol
/// frames pass untouched. `frame` may be replaced by a copy, or by null if there is no buffer for one. Unless
/// it `counts_hosts`, any number are admitted.
std::optional<DropReason> filter_ingress(const CompiledView& view, PortId port, PuntFilter punt_filter,
                                         rte_mbuf*& frame, bool counts_hosts = true);

/// For one of the view's `metered_ports`. Whether storm control lets one more frame be flooded from it.
bool meter_flood(const CompiledView& view, PortId port);

} // namespace meshtree::dataplane
