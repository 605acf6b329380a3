// Time as the state machines see it: a value that is handed in, never a clock that they read.
#pragma once

#include <chrono>

namespace meshtree {

using Duration = std::chrono::nanoseconds;

/// A point on a monotonic time line: the steady clock in the daemon, virtual time in the simulator.
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

inline constexpr Instant never = Instant::max();

} // namespace meshtree
