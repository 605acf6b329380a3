// Sends what the ARP machines have to say, by the same tables that the workers use.
#pragma once

#include <deque>

#include "amstp/arp/message.hpp"
#include "meshtree/amstp/view.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::amstp {

class Transmitter {
public:
    /// `view` and `registrars` are the bridge's own, and outlive this.
    Transmitter(Mac self, const ForwardingView& view, const std::vector<Mac>& registrars)
        : self_{self}, view_{view}, registrars_{registrars} {}

    Mac self() const { return self_; }
    PortSet access_ports() const { return view_.host_ports; }
    Mac registrar_for(const Address& address, Mac without = {}) const {
        return amstp::registrar_for(address, registrars_, without);
    }
    /// Of another ABridge. Unknown if there is no way to it.
    Location location_of(Mac bridge) const;

    /// To any ABridge that roots an instance, this one included. Returns whether there is a way.
    bool send(Mac to, Message message);
    void send(PortSet access_ports, ByteView frame);
    /// As if a host had sent it to everybody on that port.
    void flood(PortId ingress, ByteView frame);

    /// What this ABridge has said to itself.
    std::optional<Message> take_own();
    /// Leaves out the frames whose ports have closed meanwhile.
    void flush(Effects& effects);

private:
    Mac self_;
    const ForwardingView& view_;
    const std::vector<Mac>& registrars_;
    std::deque<Message> own_;
    std::vector<OutgoingFrame> to_access_;
    std::vector<OutgoingFrame> to_core_;
};

} // namespace meshtree::amstp
