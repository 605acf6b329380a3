// Follows one frame through the tables as they stand, with time stopped.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

class Walk {
public:
    /// The network must not change while it lives.
    explicit Walk(const Network& network) : network_{network} {}

    /// Every port that the frame leaves by, to a host or over a link. Valid until the next call.
    std::span<const Hop> follow(const Frame& frame) {
        // More hops than this, and some link has been crossed twice in the same way.
        const std::size_t most = 4 * network_.wiring().links.size() + 2 * network_.host_count();
        hops_.clear();
        enter({network_.host_port(frame.source), frame, {}}, 0);
        for (std::size_t next = 0; next < hops_.size() && hops_.size() <= most; ++next) {
            if (const Hop hop = hops_[next]; network_.passes(hop.from)) {
                enter({*network_.port(hop.from).peer, frame, hop.envelope}, hop.depth + 1);
            }
        }
        endless_ = hops_.size() > most;
        return hops_;
    }

    /// The last frame would have gone round for ever.
    bool endless() const { return endless_; }

private:
    void enter(const Arrival& arrival, std::uint32_t depth) {
        const Decision decision = network_.decide(arrival);
        for (const PortId port : decision.ports()) {
            hops_.push_back({{arrival.at.node, port}, decision.envelope_on(port), depth, decision.flooded});
        }
    }

    const Network& network_;
    std::vector<Hop> hops_;
    bool endless_ = false;
};

} // namespace meshtree::sim
