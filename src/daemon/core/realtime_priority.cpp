#include "daemon/core/realtime_priority.hpp"

#include <algorithm>
#include <cstdint>

#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace meshtree::daemon {
namespace {

constexpr unsigned long timer_slack_ns = 1000; ///< By default a timer may fire 50 us late.
constexpr int urgent_nice = -10;
constexpr std::uint64_t slice_ns = 100'000; ///< The shortest. Kernels before 6.12 ignore it.
constexpr int ration = 10;
constexpr Duration burst = std::chrono::milliseconds{10}; ///< Of work beyond the ration.

/// struct sched_attr, whose kernel header clashes with <sched.h>.
struct Scheduling {
    std::uint32_t size = sizeof(Scheduling);
    std::uint32_t policy = SCHED_OTHER;
    std::uint64_t flags = 0;
    std::int32_t nice = 0;
    std::uint32_t priority = 0;
    std::uint64_t runtime = 0;
    std::uint64_t deadline = 0;
    std::uint64_t period = 0;
};

bool schedule(const Scheduling& scheduling) {
    return syscall(SYS_sched_setattr, 0, &scheduling, 0) == 0;
}

} // namespace

RealtimePriority::RealtimePriority() {
    prctl(PR_SET_TIMERSLACK, timer_slack_ns);
    if (sched_getscheduler(0) != SCHED_OTHER) {
        return;
    }
    nice_ = getpriority(PRIO_PROCESS, 0);
    permitted_ = nice_ == 0 && schedule({.nice = urgent_nice, .runtime = slice_ns});
    if (permitted_) {
        nice_ = urgent_nice;
    } else {
        schedule({.nice = nice_, .runtime = slice_ns});
    }
}

RealtimePriority::~RealtimePriority() {
    if (real_time_) {
        schedule({.nice = nice_, .runtime = slice_ns});
    }
}

void RealtimePriority::charge(Instant begin, Instant end) {
    // A long turn may be a stall of the machine's, so the debt is bounded.
    paid_until_ = std::min(std::max(paid_until_, begin) + (end - begin) * ration, end + 2 * burst * ration);
    const Duration debt = (paid_until_ - end) / ration;
    if (real_time_ && debt > burst) {
        real_time_ = !schedule({.nice = nice_, .runtime = slice_ns});
    } else if (!real_time_ && permitted_ && debt < burst / 2) {
        real_time_ = permitted_ = schedule({.policy = SCHED_FIFO, .priority = 1});
    }
}

} // namespace meshtree::daemon
