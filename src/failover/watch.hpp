// The probe alone, on two interfaces of this machine, for a network whose cables somebody else pulls. Each
// disturbance that it sees is a trial.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "failover/results.hpp"

namespace meshtree::failover {

struct Watch {
    std::array<std::string, 2> interfaces;
    std::vector<Traffic> kinds;
    Duration interval{};
    Duration duration = std::chrono::seconds{60};
    Duration timeout = std::chrono::seconds{120};
};

/// Ends when the time is up, or with a disturbance that lasts longer than the timeout.
void keep_watch(const Watch& watch, Results& results);

} // namespace meshtree::failover
