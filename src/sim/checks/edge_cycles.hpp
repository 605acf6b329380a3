// For a mesh that has no one tree: with each mesh taken as one bridge, the links between forwarding host
// ports never contain a cycle.
#pragma once

#include "sim/checks/checker.hpp"

namespace meshtree::sim {

class EdgeCycles final : public Invariant {
public:
    explicit EdgeCycles(Checker& checker) : checker_{checker}, network_{checker.network()} {}

    void on_turn(const Turn& turn) override;
    void on_fault() override;

private:
    Checker& checker_;
    const Network& network_;
};

} // namespace meshtree::sim
