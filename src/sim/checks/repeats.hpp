// For every protocol: no frame leaves a port twice in the same form.
//
// A frame that is in flight while the tables change can do so without any loop. So when one does, the ways of
// its two copies are traced back to where they parted. They are excused if a switch on them has since
// changed, and would no longer take the step that it took. If every step still stands, the next frame would
// fare the same, and that is a fault, unless one of their links may be in a loop for a known cause.
#pragma once

#include <deque>
#include <unordered_map>

#include "sim/checks/checker.hpp"

namespace meshtree::sim {

class Repeats final : public Invariant {
public:
    explicit Repeats(Checker& checker);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool on_hop(const Frame& frame, const Hop& hop) override;
    void on_frame_ended(const Frame& frame) override;

private:
    struct Step {
        Hop hop;
        Instant at;
        bool passed = false; // Over a link that worked.
    };
    struct Trail {
        std::vector<Step> steps;   // By number, from 1.
        std::vector<bool> crossed; // By port, plain and wrapped.
        std::size_t repeats = 0;
        std::optional<Step> on_known_loop; // The first, after which there may be any number of copies.
    };
    struct Node {
        PortSet up;
        Instant view_changed_at = Instant::min(); // Or its ports that are up.
        Instant hosts_changed_at = Instant::min();
    };

    void note_ports(NodeIndex node);
    bool judge(const Frame& frame, Trail& trail);
    void excuse_as_known_loop(const Step& step);
    static std::vector<Step> ways_apart(const Trail& trail);
    bool still_stands(const Frame& frame, const Trail& trail, const Step& step) const;

    Checker& checker_;
    const Network& network_;
    std::vector<Node> nodes_;
    std::unordered_map<std::size_t, Trail> trails_;    // By serial.
    std::deque<std::pair<Instant, std::size_t>> held_; // Frames that a control core may yet send on.
};

} // namespace meshtree::sim
