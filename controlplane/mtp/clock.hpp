// The mesh clock, which stamps switch records and host moves so that the newest wins.
//
// Each switch runs its own, and moves it forward to any later time that it hears in a Hello or a record. So
// all clocks agree to within the time that a Hello takes, with no help from outside. They go on agreeing in
// the parts of a partition, and a restarted switch is up to date once it has heard one neighbour.
#pragma once

#include <algorithm>
#include <cstdint>

#include "meshtree/time.hpp"

namespace meshtree::mtp {

using Stamp = std::uint64_t; ///< Microseconds.

/// A stamp on the wire is less than this.
inline constexpr Stamp stamp_limit = Stamp{1} << 62;

class MeshClock {
public:
    explicit MeshClock(Duration calendar_offset) : offset_{microseconds(calendar_offset)} {}

    Stamp read(Instant now) const { return valid(offset_ + microseconds(now.time_since_epoch())); }

    /// The time, or the first stamp that beats `known` if that is later.
    Stamp after(Instant now, Stamp known) const { return std::max(read(now), valid(known + 1)); }

    void observe(Instant now, Stamp heard) {
        // Half of the range is kept clear, so that no neighbour can leave the clock with no room to run.
        if (const Stamp own = read(now); heard > own && heard < stamp_limit / 2) {
            offset_ += heard - own;
        }
    }

private:
    static Stamp valid(Stamp stamp) { return std::min(stamp, stamp_limit - 1); }
    static Stamp microseconds(Duration time) {
        return static_cast<Stamp>(std::max<Duration::rep>(time.count() / 1000, 0));
    }

    Stamp offset_;
};

} // namespace meshtree::mtp
