// One frame's way through a pipeline, with no DPDK in it.
//
// Each protocol has one function from a FrameContext to a Verdict, in pipelines/PROTOCOL/frame.hpp. It
// reaches tables and meters through hooks. A worker's hooks learn and count, those of a trace only read, and
// the simulator has its own. So `meshtree path` and `meshtree sim` run the code that forwards.
#pragma once

#include <optional>
#include <span>

#include "api/drop_reason.hpp"
#include "fdb/host_table.hpp"
#include "meshtree/view.hpp"
#include "runtime/header.hpp"

namespace meshtree::dataplane {

struct FrameContext {
    Header header(std::size_t offset = 0) const { return Header::read(start.data() + offset); }

    PortId ingress;
    std::span<const std::uint8_t> start; ///< The first segment. Its buffer goes on for at least two headers.
    std::uint32_t length;
    const ForwardingView& view;
    PortSet up; ///< The ports that are not known to be down.
};

struct Verdict {
    enum class Action : std::uint8_t {
        forward,
        flood,
        race,     ///< A flood over all links, of which each switch keeps the first copy.
        protocol, ///< A protocol frame, for the control core.
        punt,     ///< Any other frame for the control core.
        search,   ///< Likewise, to be held while it looks for a path.
        drop,
    };
    enum class Rewrite : std::uint8_t { toggle_mark, push_header, pop_header };

    bool punts() const {
        return action == Action::protocol || action == Action::punt || action == Action::search ||
               copy_to_control;
    }

    Action action = Action::drop;
    DropReason reason{};
    bool copy_to_control = false;
    Rewrite rewrite{};
    PortSet unchanged{}; ///< Ports that get the frame as it came.
    PortSet rewritten{};
    HostKey outer_destination{}; ///< Of the header to push.
    HostKey outer_source{};
    PortSet other_ports{}; ///< Those that other flows to the same host take.
};

constexpr Verdict dropped(DropReason reason) {
    return {.action = Verdict::Action::drop, .reason = reason};
}

/// Takes out what no protocol forwards: protocol frames, runts, link-local frames and those with no source.
inline std::optional<Verdict> screen(const FrameContext& frame, PuntFilter punt_filter) {
    const Header header = frame.header();
    const Mac destination = header.destination().mac();
    if (!header.fits(frame.start.size())) {
        return dropped(DropReason::runt);
    }
    if (is_protocol_frame(punt_filter, destination, header.type())) {
        return Verdict{.action = Verdict::Action::protocol};
    }
    // A flood tag that is still there came from a host, and the next switch would take it for ours.
    if (is_link_local(destination) || (destination == flood_tag_mac && punt_filter == PuntFilter::mesh)) {
        return dropped(DropReason::link_local);
    }
    return is_station(header.unmarked_source()) ? std::nullopt
                                                : std::optional{dropped(DropReason::zero_source)};
}

} // namespace meshtree::dataplane
