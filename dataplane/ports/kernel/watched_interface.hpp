// A kernel interface whose link a LinkMonitor follows, for the port that is on it.
#pragma once

#include <string>

#include "ports/kernel/carrier.hpp"
#include "ports/kernel/netlink.hpp"

namespace meshtree::dataplane {

class WatchedInterface {
public:
    virtual ~WatchedInterface() = default;

    virtual const std::string& name() const = 0;
    virtual InterfaceIndex interface() const = 0;
    virtual Carrier& carrier() = 0;
    /// After the interface has gone down, the wake descriptor is readable until some thread calls this.
    virtual void acknowledge_down() const {}
    /// If its interface has been deleted and there is another of that name, takes that. The sockets stay the
    /// same, so those who use them need not know. It is slow, and for one thread.
    virtual void reconnect() {}
};

} // namespace meshtree::dataplane
