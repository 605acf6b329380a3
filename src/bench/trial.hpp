// One measurement of one program on one workload, in a process of its own: start it, teach it every host,
// and count what comes out at the right ports.
//
// The speed of a shared machine can halve from one second to the next. So the program and testpmd take turns
// on the same cores, some milliseconds each, and the figure to go by is the ratio of their rates.
#pragma once

#include <cstdint>
#include <optional>

#include "bench/programs.hpp"

namespace meshtree::bench {

struct Sample {
    double mpps = 0; ///< Frames received and delivered, in millions a second.
    std::optional<double> testpmd_mpps{};
    /// With churn: the rate of the same process in turns without newcomers or flaps.
    std::optional<double> calm_mpps{};
    std::uint64_t strays = 0; ///< Frames that came out at a wrong port.
    std::uint64_t lost = 0;   ///< Frames that did not come out.
    /// From the first frame to the last that was flooded. Only where the hosts are all local.
    std::optional<Duration> learning_time{};
    std::uint64_t resident_bytes = 0;
    // meshtreed's own counts, for each second of its turns.
    std::optional<double> host_changes_per_second{};
    std::optional<double> views_per_second{};
};

/// Nothing if the program had not learned every host when patience ran out.
std::optional<Sample> run_trial(const Program& program, const Workload& workload, const Setting& setting);

} // namespace meshtree::bench
