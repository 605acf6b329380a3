// Takes an interface from the local IP stack for as long as it is a port, and gives it back as it was.
//
// Each change is also noted in the interface's alias, if that is free. The note lasts exactly as long as the
// changes do, so a daemon that follows a killed one knows what to undo, and `ip link` tells the operator.
#pragma once

#include <string>
#include <vector>

#include "meshtree/descriptor.hpp"
#include "ports/kernel/netlink.hpp"
#include "ports/port.hpp"

namespace meshtree::dataplane {

/// A packet socket may exceed the MTU by one 802.1Q tag, but not by an 802.1ad tag or by two tags.
inline constexpr std::uint32_t two_tags = 8;

/// Turns IPv6 on or off for the interface. False if that fails.
bool set_ipv6(const std::string& name, bool on);

class InterfaceClaim {
public:
    /// Throws, having changed nothing, if the interface cannot be a port or already is one.
    explicit InterfaceClaim(const std::string& name);
    InterfaceClaim(const InterfaceClaim&) = delete;
    InterfaceClaim& operator=(const InterfaceClaim&) = delete;
    ~InterfaceClaim();

    /// Silences the IP stack, makes room for the hosts' MTU, for tags and for encapsulation, and brings
    /// the interface up. Returns the MTU that it has. Throws if it stays down.
    std::uint32_t prepare(const PortNeeds& needs);

    /// Takes the interface down for a time, or up again.
    bool set_up(bool up);
    /// The interface has gone, and its index may be another's, so nothing is to be undone.
    void abandon() { lock_ = {}; }

    const Interface& interface() const { return found_; }
    /// What the operator should know of steps that failed or were unsafe.
    const std::vector<std::string>& warnings() const { return warnings_; }

private:
    struct Changes {
        bool arp_off = false;
        bool ipv6_off = false;
        bool brought_up = false;
        bool taken_down = false;
        std::uint32_t own_mtu = 0;
        std::uint32_t raised_mtu = 0; ///< Zero if it has its own.
    };

    void silence_ip_stack();
    std::uint32_t raise_mtu(const PortNeeds& needs);
    bool change(const InterfaceChange& change) const { return netlink_.change(found_.index, change); }

    Netlink netlink_;
    Interface found_;
    Descriptor lock_;
    Changes changes_;
    std::vector<std::string> warnings_;
};

} // namespace meshtree::dataplane
