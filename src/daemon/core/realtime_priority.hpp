// Where cores are shared, an ordinary thread that wakes may wait a whole scheduler tick, 4 ms, for its turn:
// longer than a failover should take. So the control core runs at the lowest real-time priority, where it
// may. A flood of protocol frames must not starve the machine by that, so the priority is rationed to a tenth
// of a core. Beyond its ration, and without the privilege, it is an ordinary thread with a large share.
#pragma once

#include "meshtree/time.hpp"

namespace meshtree::daemon {

/// For the thread that makes it. It leaves a priority alone that the operator has chosen with nice or chrt.
/// Threads that are started before the first charge() get the large share only.
class RealtimePriority {
public:
    RealtimePriority();
    RealtimePriority(const RealtimePriority&) = delete;
    RealtimePriority& operator=(const RealtimePriority&) = delete;
    /// Gives up real time: DPDK spins while it waits for a worker to end, which may need this very core.
    ~RealtimePriority();

    /// The thread has been at work from `begin` to `end`.
    void charge(Instant begin, Instant end);

private:
    int nice_ = 0;
    bool permitted_ = false;
    bool real_time_ = false;
    Instant paid_until_{}; ///< Work moves it ten times as far ahead.
};

} // namespace meshtree::daemon
