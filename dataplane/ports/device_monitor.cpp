#include "ports/device_monitor.hpp"

#include <condition_variable>

#include <pthread.h>

namespace meshtree::dataplane {

std::jthread monitor_devices(PortTable& ports, std::function<void()> wait_for_workers) {
    if (!ports.buffers().suit_dma()) {
        return {};
    }
    return std::jthread{[&ports, wait = std::move(wait_for_workers)](const std::stop_token& stop) {
        constexpr std::chrono::milliseconds period{250};
        pthread_setname_np(pthread_self(), "devices");
        std::mutex mutex;
        std::unique_lock lock{mutex};
        std::condition_variable_any timer;
        while (!timer.wait_for(lock, stop, period, [&] { return stop.stop_requested(); })) {
            ports.recover(wait);
        }
    }};
}

} // namespace meshtree::dataplane
