// Random fault schedules. Each is written as a script while it runs, so a failure is its own replay.
#pragma once

#include "sim/checks/excuse.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree::sim {

struct ScheduleResult {
    std::string transcript;
    std::string fault; ///< Empty if it passed.
    std::uint64_t faults = 0;
    std::uint64_t frames = 0; ///< Sent by hosts.
    std::vector<Excuse> excuses;
};

/// The seed alone decides the network, its settings and its faults. Without a topology it makes a small one.
/// In a mixed network, some of the switches are legacy ones. Operators reconfigure switches among the faults.
ScheduleResult run_schedule(const ProtocolModel& protocol, std::uint64_t seed,
                            const std::string& topology = "", bool mixed = false, bool operators = false);

/// A failing transcript with every line left out that it fails without.
std::string shrink(const ProtocolModel& protocol, const std::string& transcript);

} // namespace meshtree::sim
