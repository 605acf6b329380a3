// What the workers would do with a frame, without sending it or learning from it. It asks the pipelines' own
// decision functions, of the tables as they are now.
//
// A frame goes in as bytes and comes out as bytes, with any tag, mark or outer header that it would have on
// the wire. So whoever follows it from switch to switch needs to know nothing of the protocols.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "meshtree/ethernet.hpp"
#include "meshtree/port.hpp"

namespace meshtree::dataplane {

struct CompiledView;
class Forwarding;

struct Arrival {
    std::optional<PortId> port; ///< Without one, it comes from a host at a port of its own.
    std::uint16_t vlan = 0; ///< For a frame with no tag: it gets one, unless that is the port's native VLAN.
    std::vector<std::uint8_t> frame;
};

struct TraceResult {
    enum class Action : std::uint8_t {
        forward,
        flood,
        race,    ///< A flood over all links, of which each switch keeps the first copy.
        search,  ///< It is held while the control core looks for a path.
        consume, ///< It is for the control core.
        drop,
    };
    struct Departure {
        PortId port{};
        std::vector<std::uint8_t> frame;
    };

    Action action = Action::drop;
    std::string_view reason; ///< For a drop, the name of its counter.
    std::vector<Departure> departures;
    PortSet other_ways; ///< The ports that other flows to the same host take.
};

struct TraceContext {
    std::string_view protocol;
    Listens listens;
    const CompiledView& view;
    PortSet up;
    const Forwarding& table;
    std::uint64_t flow_seed;
};

/// Limits on rates, sizes and numbers of hosts are left out. Throws if no port is left for a made-up host.
TraceResult trace(const TraceContext& now, Arrival arrival);

} // namespace meshtree::dataplane
