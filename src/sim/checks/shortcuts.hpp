// Follows unicast frames from all hosts to one, in time that is in proportion to the switches.
//
// Their paths merge. Where a decision does not depend on the source, the step is taken once, and a later
// frame leaps over a whole run of such steps. Every pair is still followed to its end.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

class Shortcuts {
public:
    /// The network must not change while it lives.
    explicit Shortcuts(const Network& network) : network_{network}, steps_(network.port_count()) {}

    /// The links that a frame crosses, if it goes to its host by one path and nowhere else. If it does
    /// anything more or less, nothing is counted, and a Walk must tell what.
    std::optional<std::uint32_t> follow(const Frame& frame);
    /// Adds the frames that crossed each link. Call it before going on to another destination.
    void finish(std::vector<std::uint64_t>& link_load);

private:
    /// What any frame does after arriving at one port.
    struct Step {
        bool known = false;
        HostKey way; // The destination of the frame's outer header.
        std::uint32_t link = 0;
        std::uint32_t length = 0; // Of the run from here.
        std::uint32_t frames = 0; // That joined the run here.
        Step* next = nullptr;     // In the run.
        End end;                  // Where the run leaves the frame.
    };

    std::optional<std::uint32_t> go(Arrival& arrival);
    bool delivers(const Frame& frame, End from, Envelope envelope) const;
    void close_run(End end, Step* rest);

    const Network& network_;
    std::vector<Step> steps_;          // By port.
    std::vector<Step*> known_;         // Each after the one that it leads to.
    std::vector<Step*> run_;           // New steps, whose end is not yet known.
    std::vector<Step*> joined_;        // By the present frame.
    std::vector<std::size_t> crossed_; // Links, outside runs, by all frames.
};

} // namespace meshtree::sim
