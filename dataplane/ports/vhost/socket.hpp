// A socket that is registered with DPDK's vhost library, for as long as this object lives. The library has
// threads of its own that accept, connect and reconnect, and tells of a device only by its number.
#pragma once

#include <cstdint>

#include "ports/vhost/settings.hpp"

namespace meshtree::dataplane {

class VhostSocket {
public:
    /// Called on the library's threads, for one device at a time.
    class Listener {
    public:
        virtual ~Listener() = default;

        virtual void on_started(int device) = 0;
        /// The device must be out of use when this returns.
        virtual void on_stopped() = 0;
        /// Some of the library's functions would deadlock in this call.
        virtual void on_vring(int device, std::uint16_t vring, bool enabled) = 0;
        virtual void on_disconnected() = 0;
    };

    /// The listener must outlive it. Throws one line for the user.
    VhostSocket(VhostSettings settings, Listener& listener);
    VhostSocket(const VhostSocket&) = delete;
    VhostSocket& operator=(const VhostSocket&) = delete;
    ~VhostSocket();

private:
    void start() const;
    void stop() const;

    VhostSettings settings_;
};

} // namespace meshtree::dataplane
