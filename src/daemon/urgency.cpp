#include "daemon/urgency.hpp"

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

void make_thread_urgent() {
    prctl(PR_SET_TIMERSLACK, timer_slack_ns);
    if (sched_getscheduler(0) != SCHED_OTHER) {
        return;
    }
    const int nice = getpriority(PRIO_PROCESS, 0);
    if (nice != 0 || !schedule({.nice = urgent_nice, .runtime = slice_ns})) {
        schedule({.nice = nice, .runtime = slice_ns});
    }
}

} // namespace meshtree::daemon
