// One whole switch. The order of its members is that of start-up: what is cheap to refuse is refused before
// any device is touched, and the socket goes only after the interfaces have been restored.
#pragma once

#include <memory>
#include <optional>

#include "daemon/config/options.hpp"
#include "daemon/core/control_core.hpp"
#include "daemon/link_state/agent.hpp"
#include "daemon/management/command_thread.hpp"
#include "daemon/management/listener.hpp"
#include "daemon/metrics/monitoring.hpp"

namespace meshtree::daemon {

class Switch {
public:
    /// Once in a process, as DPDK starts here. The calling thread becomes the control core. Throws one line.
    explicit Switch(Options options);

    /// Runs the control core until `stop` is readable. Call it once.
    void run(int stop);

    dataplane::Dataplane& dataplane() { return dataplane_; }

private:
    std::unique_ptr<Protocol> start_protocol();
    void log_start();

    Options options_;
    std::optional<Listener> listener_;
    Log log_;               ///< Before DPDK pins this thread to a core, which the log's thread would inherit.
    Monitoring monitoring_; ///< Likewise.
    CommandThread command_thread_; ///< Likewise.
    LinkStateAgent agent_;         ///< Likewise.
    dataplane::Eal eal_;
    dataplane::Dataplane dataplane_;
    std::unique_ptr<Protocol> protocol_;
    ControlCore core_;
};

} // namespace meshtree::daemon
