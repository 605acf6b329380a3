// What the daemons' event logs add to an outage: where its time went. On one machine they share the probe's
// clock.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "failover/time.hpp"

namespace meshtree::lab {
class Lab;
}

namespace meshtree::failover {

/// A row of `meshtree show events`.
struct Event {
    Time time;
    std::string where; ///< The switch.
    std::string name;
};

/// Of all switches that run, in order of time.
std::vector<Event> gather_events(const lab::Lab& lab, Time since);

/// Three parts that add up to a break.
struct Split {
    Duration detection{};  ///< Until the last switch that noticed the fault within the break had done so.
    Duration protocol{};   ///< Until the last view that took effect within the break was decided on.
    Duration publishing{}; ///< Until a frame got through.
};

/// Nothing if no switch noticed anything before the break ended. A break leaves out the sender's pauses and
/// the usual latency, so it may really have ended up to `slack` later; noticed only by then, it is all
/// detection.
std::optional<Split> split(Period outage, std::span<const Event> events, Duration slack = {});

} // namespace meshtree::failover
