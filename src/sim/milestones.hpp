// When things last changed: the times that the 2014 paper reports, and those of a failover.
#pragma once

#include "sim/network.hpp"

namespace meshtree::sim {

class Milestones final : public Observer {
public:
    explicit Milestones(Network& network) : network_{network}, nodes_(network.size()) {
        network.watch(*this);
    }

    Instant first_vids{};   ///< The last switch got a VID of its final root: MSTC.
    Instant all_vids{};     ///< The last VID of the root's tree changed: MMTC.
    Instant standby_vids{}; ///< The last VID of the standby's tree changed.
    Instant hosts{};        ///< The last host table changed: MVSAT.
    Instant routes{};       ///< The last best next hop changed.

    void on_turn(const Turn& turn) override;

private:
    struct Seen {
        std::uint64_t version = 0;
        Mac root;
        std::uint64_t root_vids = 0;
        std::uint64_t standby_vids = 0;
    };

    const Network& network_;
    std::vector<Seen> nodes_;
};

} // namespace meshtree::sim
