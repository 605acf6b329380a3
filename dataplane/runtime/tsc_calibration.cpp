#include "runtime/tsc_calibration.hpp"

#include <cerrno>
#include <ctime>

#include <rte_cycles.h>

namespace meshtree::dataplane {
namespace {

thread_local bool starting_eal = false;

} // namespace

QuickTscCalibration::QuickTscCalibration() {
    starting_eal = true;
}

QuickTscCalibration::~QuickTscCalibration() {
    starting_eal = false;
}

} // namespace meshtree::dataplane

// Drivers are probed once the frequency is known, so their sleeps are as long as they ask.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
int nanosleep(const timespec* time, timespec* left) {
    constexpr long calibration = 100'000'000;
    constexpr timespec shorter{.tv_nsec = calibration / 10};
    const bool calibrating = meshtree::dataplane::starting_eal && rte_get_tsc_hz() == 0 &&
                             time->tv_sec == 0 && time->tv_nsec == calibration;
    const int error = clock_nanosleep(CLOCK_MONOTONIC, 0, calibrating ? &shorter : time, left);
    errno = error != 0 ? error : errno;
    return error != 0 ? -1 : 0;
}
