// A port's policy on the way in: VLAN, static hosts, host limit and storm control. It stands between the port
// and any pipeline, and a port with no policy skips it by one branch a burst.
#pragma once

#include <optional>
#include <span>

#include "api/port_policy.hpp"
#include "fdb/compiled_view.hpp"
#include "ports/stats.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {

class MacLimiter;

/// For one burst from one of the view's `filtered_ports`.
class IngressFilter {
public:
    /// Without a limiter, any number of hosts are admitted.
    IngressFilter(const Rules& rules, PortId port, PuntFilter punt_filter, MacLimiter* limiter);

    /// Gives the frame its tag, or says why the port refuses it. Protocol frames pass untouched. `frame` may
    /// be replaced by a copy, or by null if there is no buffer for one.
    std::optional<DropReason> admit(rte_mbuf*& frame);

private:
    bool ends_here(Header header) const;
    std::optional<DropReason> check_source(HostKey source);

    const Rules& rules_;
    PortId port_;
    PuntFilter punt_filter_;
    const PortVlans& vlans_;
    MacLimiter* limiter_;
    bool checks_sources_;
    HostKey last_admitted_;
};

/// Counts and frees the frames that are refused. Returns how many are left, at the front and in order.
std::size_t filter_ingress(const CompiledView& view, PortId port, PuntFilter punt_filter,
                           std::span<rte_mbuf*> frames, PortStats& stats);

/// For one of the view's `metered_ports`. Whether storm control lets one more frame be flooded from it.
bool meter_flood(const CompiledView& view, PortId port);

} // namespace meshtree::dataplane
