// When the tables last changed.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

class Milestones final : public Observer {
public:
    explicit Milestones(Network& network) : network_{network} { network.watch(*this); }

    Instant hosts{};  ///< The last host table changed: MVSAT.
    Instant routes{}; ///< The last best next hop changed.

    void on_turn(const Turn& turn) override;

private:
    const Network& network_;
};

} // namespace meshtree::sim
