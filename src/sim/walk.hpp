// Follows one frame through the tables as they stand, with time stopped.
#pragma once

#include "sim/network.hpp"

namespace meshtree::sim {

class Walk {
public:
    struct Hop {
        End from;
        bool marked = false;
        std::uint32_t depth = 0; ///< The links that it had crossed before this one.
    };

    /// The network must not change while it lives.
    explicit Walk(const Network& network) : network_{network}, steps_(network.size()) {}

    /// Every port that the frame leaves by, to a host or over a link. Valid until the next call.
    std::span<const Hop> follow(const Frame& frame) {
        // More hops than this, and some link has been crossed twice in the same way.
        const std::size_t most = 4 * network_.wiring().links.size() + 2 * network_.host_count();
        hops_.clear();
        enter(network_.host_port(frame.source), frame, false, 0);
        for (std::size_t next = 0; next < hops_.size() && hops_.size() <= most; ++next) {
            if (const Hop hop = hops_[next]; network_.passes(hop.from)) {
                enter(*network_.port(hop.from).peer, frame, hop.marked, hop.depth + 1);
            }
        }
        endless_ = hops_.size() > most;
        return hops_;
    }

    /// The last frame would have gone round for ever.
    bool endless() const { return endless_; }

private:
    /// Frames from all sources to one host share most of their steps. Where there is only one way on, the
    /// source has no say in it.
    struct Step {
        HostIndex destination = Frame::everyone;
        PortId egress{};
        PortSet ingresses;
    };

    void remember(Step& step, End ingress, HostIndex destination, PortSet egress) const {
        if (egress.size() == 1 &&
            egress == network_.view(ingress.node).route(network_.location(ingress.node, destination)).next) {
            const PortSet known = step.destination == destination ? step.ingresses : PortSet{};
            step = {destination, *egress.begin(), known | PortSet{ingress.port}};
        }
    }
    void enter(End ingress, const Frame& frame, bool marked, std::uint32_t depth) {
        Step& step = steps_[ingress.node];
        const bool directed = !marked && frame.destination < network_.host_count();
        if (directed && step.destination == frame.destination && step.ingresses.contains(ingress.port)) {
            hops_.push_back({{ingress.node, step.egress}, false, depth});
            return;
        }
        const dataplane::Decision decision = network_.decide(ingress, frame, marked);
        if (directed && decision.marked.empty()) {
            remember(step, ingress, frame.destination, decision.plain);
        }
        for (const PortId port : decision.plain | decision.marked) {
            hops_.push_back({{ingress.node, port}, decision.marked.contains(port), depth});
        }
    }

    const Network& network_;
    std::vector<Step> steps_; // By switch.
    std::vector<Hop> hops_;
    bool endless_ = false;
};

} // namespace meshtree::sim
