// The daemon keeps time by the steady clock, and tells it by the calendar.
#pragma once

#include <cstdint>

#include "meshtree/time.hpp"

namespace meshtree::daemon {

/// Microseconds since 1970, by the calendar as it is now. Two calls may differ by a few.
inline std::int64_t calendar_us(Instant time) {
    using namespace std::chrono;
    return (system_clock::now().time_since_epoch() + (time - steady_clock::now())) / 1us;
}

} // namespace meshtree::daemon
