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

struct ScheduleKind {
    bool mixed = false;     ///< Some of the switches are legacy ones.
    bool operators = false; ///< Switches are reconfigured among the faults.
    bool loaded = false;    ///< Links have fast Hellos, and faults that are too short to lose a neighbour.
};

/// The seed alone decides the network, its settings and its faults. Without a topology it makes a small one.
ScheduleResult run_schedule(const ProtocolModel& protocol, std::uint64_t seed,
                            const std::string& topology = "", ScheduleKind kind = {});

/// A failing transcript with every line left out that it fails without.
std::string shrink(const ProtocolModel& protocol, const std::string& transcript);

} // namespace meshtree::sim
