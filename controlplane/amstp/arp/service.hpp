// An ABridge's part in address resolution (sections 4.6 and 5 of the draft): it asks for its hosts, registers
// them, and may be a registrar itself.
#pragma once

#include "amstp/arp/bindings.hpp"
#include "amstp/arp/registrar.hpp"
#include "amstp/arp/requests.hpp"

namespace meshtree::amstp {

class ArpService {
public:
    /// All but `config` are the bridge's own, and outlive this.
    ArpService(const BridgeConfig& config, const ForwardingView& view, const std::vector<Mac>& registrars,
               LearnedHosts& hosts);
    ArpService(const ArpService&) = delete;
    ArpService& operator=(const ArpService&) = delete;

    /// From an access port. A unicast frame is a copy, and any other is ours to forward.
    void on_host_frame(Instant now, PortId port, ByteView frame);
    /// From a core port, with its outer header.
    void on_core_frame(Instant now, ByteView frame);
    void on_registrars_changed(Instant now);
    void on_port_closed(Instant now) { bindings_.review(now); }

    /// Returns when to call again.
    Instant advance(Instant now, Effects& effects);
    bool settled() const { return requests_.settled() && bindings_.settled(); }

    // In describe.cpp.
    nlohmann::json describe_counters() const;
    std::optional<std::uint64_t> list_registrations(std::uint64_t cursor, nlohmann::json& rows) const;

private:
    void dispatch(Instant now, const Message& message);

    Transmitter transmitter_;
    Requests requests_;
    Bindings bindings_;
    std::optional<Registrar> registrar_;
    Instant now_{}; // Of the last advance().
    std::uint64_t passed_ = 0;
    std::uint64_t malformed_ = 0;
};

} // namespace meshtree::amstp
