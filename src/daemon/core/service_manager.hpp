// What systemd is told: that the switch is ready, alive, or stopping.
//
// libsystemd's sd_notify() opens a socket for each message and may block on it, which the control core must
// not. The protocol is one datagram, and stable.
#pragma once

#include <string_view>

#include "meshtree/descriptor.hpp"

namespace meshtree::daemon {

class ServiceManager {
public:
    /// Does nothing, ever, unless NOTIFY_SOCKET is set. Throws if that names no socket.
    ServiceManager();

    void notify(std::string_view state) const;

private:
    Descriptor socket_;
};

} // namespace meshtree::daemon
