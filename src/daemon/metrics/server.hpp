// Serves /metrics, on one thread of its own. That thread waits for no scraper, so a slow one holds nothing
// but a connection, of which there are few and none for long.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "daemon/config/monitoring_options.hpp"

struct MHD_Daemon;

namespace meshtree::daemon {

class MetricsServer {
public:
    /// Called on the server's thread. What it throws is sent as an error.
    using Page = std::function<std::string()>;

    /// The thread has the caller's cores and priority. Throws one line for the user.
    MetricsServer(const Endpoint& endpoint, bool free_bind, Page page);
    MetricsServer(const MetricsServer&) = delete;
    MetricsServer& operator=(const MetricsServer&) = delete;
    ~MetricsServer();

private:
    Page page_;
    MHD_Daemon* server_;
};

} // namespace meshtree::daemon
