// Which hosts a standard cannot serve in a settled network: those that are joined only by links on which it
// is past a limit, and those in reach of a lasting loop that such a link closes.
#pragma once

#include "sim/checks/checker.hpp"
#include "sim/engine/partition.hpp"

namespace meshtree::sim {

class Limits {
public:
    /// Of the network as it is now.
    explicit Limits(const Checker& checker);

    bool cover(HostIndex a, HostIndex b);
    /// Whether every loop that there is has a link that is past a limit.
    bool cover_loops();
    /// Whether each switch that has not been at rest since then is at a link that is past a limit.
    bool cover_unrest(Instant since);
    /// Those that these three have needed, one for each cause.
    std::vector<Excuse> used(Instant since) const;

private:
    struct Link {
        std::size_t index = 0;
        std::string_view cause;
        bool used = false;
    };

    const Checker& checker_;
    const Network& network_;
    std::vector<Link> links_; // Those past a limit.
    Partition served_;        // By the other links that are open.
    Partition domains_;       // By both.
};

} // namespace meshtree::sim
