// A virtual device whose driver opens a kernel interface, as net_af_packet's does. Such drivers say that the
// link is always up, so the kernel is asked instead.
#pragma once

#include <net/if.h>

#include "ports/ethdev_port.hpp"
#include "ports/kernel/watched_interface.hpp"

namespace meshtree::dataplane {

class InterfaceEthdevPort final : public EthdevPort, public WatchedInterface {
public:
    /// Nothing for any other device.
    static std::optional<Interface> interface_of(const PortSpec& spec) {
        const auto name = spec.drives_an_interface() ? spec.argument("iface") : std::nullopt;
        const unsigned index = name ? if_nametoindex(name->c_str()) : 0;
        return index != 0 ? Netlink{}.find(static_cast<InterfaceIndex>(index)) : std::nullopt;
    }

    InterfaceEthdevPort(const Device& device, Settings settings, const Interface& interface)
        : EthdevPort{device, std::move(settings)}, interface_{interface.index}, carrier_{interface, [] {}} {}

    const std::string& name() const override { return EthdevPort::name(); }
    InterfaceIndex interface() const override { return interface_; }
    Carrier& carrier() override { return carrier_; }

private:
    InterfaceIndex interface_;
    Carrier carrier_;
};

} // namespace meshtree::dataplane
