#include "ports/driver_delay.hpp"

#include <chrono>
#include <thread>

#include <rte_cycles.h>

namespace meshtree::dataplane {
namespace {

thread_local NoDelayOnceGone* closing = nullptr;

} // namespace

NoDelayOnceGone::NoDelayOnceGone(PciDevice device) : device_{std::move(device)} {
    closing = this;
}

NoDelayOnceGone::~NoDelayOnceGone() {
    closing = nullptr;
}

} // namespace meshtree::dataplane

void rte_delay_us_sleep(unsigned int us) {
    using meshtree::dataplane::closing;
    if (closing == nullptr || !closing->gone()) {
        std::this_thread::sleep_for(std::chrono::microseconds{us});
    }
}
