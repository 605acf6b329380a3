#include "daemon/metrics/status_reader.hpp"

#include <nlohmann/json.hpp>

#include "common/management.hpp"

namespace meshtree::daemon {

std::shared_ptr<const nlohmann::json> StatusReader::read() {
    using namespace std::chrono_literals;
    const std::scoped_lock lock{mutex_};
    if (std::chrono::steady_clock::now() >= stale_at_) {
        latest_ = std::make_shared<const nlohmann::json>(ask_daemon(socket_, "status", 2s));
        stale_at_ = std::chrono::steady_clock::now() + 100ms;
    }
    return latest_;
}

} // namespace meshtree::daemon
