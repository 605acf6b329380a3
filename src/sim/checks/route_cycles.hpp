// For a protocol whose switches each look a host up and follow the view's routes: for each host, the next
// hops and alternates of all switches never contain a cycle.
#pragma once

#include "sim/checks/checker.hpp"
#include "sim/checks/cycle_search.hpp"

namespace meshtree::sim {

class RouteCycles final : public Invariant {
public:
    explicit RouteCycles(Checker& checker);

    void on_turn(const Turn& turn) override;
    void on_fault() override;

private:
    void check_new_routes(const Turn& turn);
    void look_for_cycle(NodeIndex start, HostIndex host);

    Checker& checker_;
    const Network& network_;
    std::vector<PortSet> passing_; // By node, as of the last fault.
    CycleSearch search_;
    std::uint64_t publications_ = 0;
    std::vector<std::uint64_t> grown_; // By location: the last publication in which its route gained a port.
};

} // namespace meshtree::sim
