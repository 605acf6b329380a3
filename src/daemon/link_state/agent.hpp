// Keeps the link-state database, answers the requests that need it, and relays queries to other switches.
//
// It has a thread of its own and reads its switch through the management socket, as any client does. The
// control core only passes its frames to and fro, so none of this can delay a failover. It sleeps while
// nothing changes.
#pragma once

#include <filesystem>
#include <thread>

#include "daemon/link_state/mailbox.hpp"
#include "daemon/management/response.hpp"

namespace meshtree::daemon {

class LinkStateAgent {
public:
    /// It begins when the mailbox first tells of a change.
    explicit LinkStateAgent(std::filesystem::path socket);
    ~LinkStateAgent();

    Mailbox& mailbox() { return mailbox_; }
    /// For the control core. Nothing for a request that is not the agent's.
    std::optional<Response> answer(const Request& request);

private:
    Mailbox mailbox_;
    Descriptor stop_;
    std::jthread thread_;
};

} // namespace meshtree::daemon
