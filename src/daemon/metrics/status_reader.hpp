// How the monitoring threads learn of the switch: as clients of its own management socket. So they share no
// state with the control core, and can delay it no more than any other client.
#pragma once

#include <filesystem>
#include <memory>
#include <mutex>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/time.hpp"

namespace meshtree::daemon {

class StatusReader {
public:
    explicit StatusReader(std::filesystem::path socket) : socket_{std::move(socket)} {}

    /// What `meshtree show status` prints, at most a tenth of a second old, so that however many ask, the
    /// control core has little to do. For any thread but that one. Throws if it gives no response.
    std::shared_ptr<const nlohmann::json> read();

private:
    std::filesystem::path socket_;
    std::mutex mutex_;
    std::shared_ptr<const nlohmann::json> latest_;
    Instant stale_at_{};
};

} // namespace meshtree::daemon
