// A host's frame as the simulator tracks it: who sent it to whom, and what a protocol has put round it.
#pragma once

#include <cstdint>

#include "meshtree/host.hpp"
#include "topology/wiring.hpp"

namespace meshtree::sim {

using topology::End;
using NodeIndex = std::size_t;
using HostIndex = std::size_t;

struct Frame {
    static constexpr HostIndex everyone = ~HostIndex{0};
    static constexpr HostIndex group = everyone - 1;   ///< A multicast address.
    static constexpr HostIndex unknown = everyone - 2; ///< A unicast address that no host has.

    HostIndex source = 0;
    HostIndex destination = everyone;
    std::size_t serial = 0; ///< Tells apart the frames that hosts have sent, from 1. 0 is only imagined.

    bool to_group() const { return destination >= group; }
};

/// What a pipeline has done to a frame on a link.
struct Envelope {
    bool marked = false;   ///< By the group bit of its source address.
    HostKey destination{}; ///< Of an outer header. Zero if there is none.
    HostKey source{};

    bool has_header() const { return destination != HostKey{}; }
    /// False if the frame is as its host sent it.
    explicit operator bool() const { return marked || has_header(); }
    bool operator==(const Envelope&) const = default;
};

struct Arrival {
    End at;
    Frame frame;
    Envelope envelope;
};

struct Decision {
    PortSet plain;   ///< Ports that get the frame as its host sent it.
    PortSet wrapped; ///< Other ports, which get it in the envelope.
    Envelope envelope;
    bool admitted = false; ///< The ingress port let it in, even if it then had nowhere to go.
    bool flooded = false;  ///< Unicast for which the switch knows no way.
    bool held = false;     ///< The control core has it, and may send it on.
    /// Unicast that would fare the same from any source. The audit then takes the step once for each
    /// destination.
    bool any_source = false;

    PortSet ports() const { return plain | wrapped; }
    Envelope envelope_on(PortId port) const { return wrapped.contains(port) ? envelope : Envelope{}; }
};

/// A frame leaving by a port, to a host or over a link.
struct Hop {
    End from;
    Envelope envelope;
    std::uint32_t depth = 0; ///< The links that it had crossed before this one.
    bool flooded = false;    ///< As in the decision.
    // Only of a frame that is really sent.
    PortId ingress{};
    std::uint32_t number = 0;   ///< Among the frame's hops, from 1.
    std::uint32_t previous = 0; ///< The hop that brought it to the switch, or 0 if its host did.
};

} // namespace meshtree::sim
