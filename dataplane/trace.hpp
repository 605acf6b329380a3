// What the workers would do with a frame, without sending it or learning from it. A real mbuf passes through
// their own filters, per-frame path and rewrite, by the tables as they are now.
//
// A frame goes in as bytes and comes out as bytes, with any tag, mark or outer header that it would have on
// the wire. So whoever follows it from switch to switch needs to know nothing of the protocols.
#pragma once

#include <vector>

#include "features/verdict.hpp"

namespace meshtree::dataplane {

struct CompiledView;
class Forwarding;
class Pool;

struct Arrival {
    std::optional<PortId> port; ///< Without one, it comes from a host at a port of its own.
    std::uint16_t vlan = 0; ///< For a frame with no tag: it gets one, unless that is the port's native VLAN.
    std::vector<std::uint8_t> frame;
};

struct TraceResult {
    struct Departure {
        PortId port{};
        std::vector<std::uint8_t> frame;
    };

    Verdict verdict;
    std::vector<Departure> departures{}; ///< By port.
};

struct TraceContext {
    const Forwarding& forwarding;
    PuntFilter punt_filter;
    const CompiledView& view;
    PortSet up;
    std::uint64_t flow_seed;
    const Pool& pool;
};

/// Limits on rates, sizes and numbers of hosts are left out. Throws if no port is left for a made-up host.
TraceResult trace(const TraceContext& context, Arrival arrival);

} // namespace meshtree::dataplane
