// A port that is open but not in use: before the control core attaches it, or after it has detached it.
// Dropping it closes the port and restores its interface. That waits for the workers and the kernel, so it is
// for a side thread, and must come before the end of the Dataplane.
#pragma once

#include <functional>
#include <memory>

#include "dataplane.hpp"
#include "ports/port_table.hpp"

namespace meshtree::dataplane {

class Wiring;
struct PortWiring;

class OpenPort {
public:
    OpenPort(PortBank& bank, Wiring& wiring);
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

    PortBank& bank_;
    Wiring& wiring_;
    std::unique_ptr<PortBank::Entry> entry_;
    std::unique_ptr<PortWiring> wires_;
    std::function<void()> wait_;
};

} // namespace meshtree::dataplane
