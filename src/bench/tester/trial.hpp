// One trial of RFC 2544: what is offered to the switch, and what came of it.
#pragma once

#include <cstdint>
#include <vector>

#include "meshtree/time.hpp"

namespace meshtree::bench {

struct Offer {
    std::uint32_t size = 64;
    double rate = 0;          ///< Frames a second, each way.
    std::uint64_t frames = 0; ///< Each way.
    Duration wait{};          ///< For the last frames, and for late duplicates.
    double line_rate = 0;     ///< Likewise. Faster than this, frames would queue in the tester's own port.
};

/// Of both ways together.
struct Outcome {
    bool intact() const { return lost == 0 && duplicates == 0; }
    /// The tester dropped frames itself, or left its ports unread for long enough that a ring could fill.
    bool tester_may_have_lost() const { return lost > 0 && (tester_drops > 0 || tester_stalled); }

    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::uint64_t lost = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    std::uint64_t tester_drops = 0; ///< By its ports' own counts.
    bool tester_stalled = false;
    double rate = 0;                   ///< Frames a second that the ports took.
    bool on_time = false;              ///< That is the rate offered, to within a hundredth.
    std::vector<Duration> latencies{}; ///< Of evenly spaced frames, a million at most.
};

} // namespace meshtree::bench
