// `meshtree sim --schedules N`: many random fault schedules, and the first that fails.
#pragma once

#include "sim/script/schedule.hpp"

namespace meshtree::sim {

struct Campaign {
    ProtocolModel protocol;
    std::uint64_t first_seed = 0;
    std::size_t count = 0;
    std::string topology; ///< Empty for a new one in each schedule.
    ScheduleKind kind;
    unsigned jobs = 1;
    bool json = false;
};

/// Prints the result, and returns the exit status.
int run_campaign(const Campaign& campaign);

} // namespace meshtree::sim
