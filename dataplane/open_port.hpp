// A port that is open but not in use: before the control core attaches it, or after it has detached it.
// Dropping it closes the port and restores its interface. That waits for the workers and the kernel, so it is
// for a side thread, and must come before the end of the Dataplane.
#pragma once

#include <functional>
#include <memory>

#include "dataplane.hpp"
#include "ports/port_table.hpp"

namespace meshtree::dataplane {

class QueueMap;
struct PortQueues;

class OpenPort {
public:
    OpenPort(PortTable& port_table, QueueMap& queue_map);
    OpenPort(const OpenPort&) = delete;
    OpenPort& operator=(const OpenPort&) = delete;
    ~OpenPort();

    PortId id() const { return entry_->id; }
    const PortSpec& spec() const { return entry_->spec; }
    Port& port() const { return *entry_->port; }

    /// `wait` is called before the port is closed, and returns once some other user has let go of it.
    void before_closing(std::function<void()> wait) { wait_ = std::move(wait); }

private:
    friend class Dataplane;

    PortTable& port_table_;
    QueueMap& queue_map_;
    std::unique_ptr<PortTable::Entry> entry_;
    std::unique_ptr<PortQueues> queues_;
    std::function<void()> wait_;
};

} // namespace meshtree::dataplane
