// For AMSTP: in no instance do the root ports and alternates of all ABridges contain a cycle, and a flood is
// taken from no other port. Directed frames follow those ports and floods come against them, so neither can
// go round. A link counts if it passes frames in either direction.
#pragma once

#include "sim/checks/checker.hpp"
#include "sim/checks/cycle_search.hpp"

namespace meshtree::sim {

class InstanceTrees final : public Invariant {
public:
    explicit InstanceTrees(Checker& checker);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool whole() const override { return fed_ == to_feed_; }

private:
    /// One ABridge in one instance.
    struct Place {
        PortSet ways;
        PortSet branches;
        std::optional<PortId> root_port;
        bool fed = false; // The instance's floods come down to it from the parent.
    };

    Place& place(NodeIndex root, NodeIndex node) { return places_[root * network_.size() + node]; }
    void follow_route(NodeIndex node, Location location);
    void follow_branches(const Turn& turn);
    void update_fed(NodeIndex root, NodeIndex node);
    void look_behind(End end);
    void look_for_cycle(NodeIndex root, NodeIndex start);
    bool carries(End end) const;

    Checker& checker_;
    const Network& network_;
    CycleSearch search_;
    std::vector<Place> places_;
    std::vector<NodeIndex> parts_; // By node: the same for those that core links could join.
    std::vector<bool> carrying_;   // By link, as of the last fault.
    std::size_t fed_ = 0;
    std::size_t to_feed_ = 0;
};

} // namespace meshtree::sim
