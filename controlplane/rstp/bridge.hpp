// A standard bridge: a spanning tree, and hosts that are learned on its ports.
#pragma once

#include "hosts/learned_hosts.hpp"
#include "stp/entity.hpp"

namespace meshtree::rstp {

class Bridge : public Protocol {
public:
    explicit Bridge(const BridgeConfig& config) : entity_{config}, hosts_{config} {}

    void on_link(Instant now, PortId port, LinkState link) override;
    void on_frame(Instant now, PortId port, ByteView frame) override;
    Instant frame_count_due(PortId port) const override;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) override;
    void on_host_seen(Instant now, HostKey host, PortId port) override;
    void on_host_idle(Instant /*now*/, HostKey host) override { hosts_.expire(host); }
    void on_command(Instant now, const Command& command) override;
    void reconfigure(Instant now, const BridgeConfig& config) override;
    void on_hold(Instant now, PortSet partners, Mac leaving) override;
    Instant advance(Instant now, Effects& effects) override;

    const ForwardingView& view() const override { return view_; }
    bool settled() const override { return entity_.settled() && hosts_.settled(); }
    PortSet neighbours() const override { return entity_.neighbours(); }
    bool unicast_keeps_to_tree() const override { return true; }
    PortSet transit_neighbours() const override { return entity_.transit_neighbours(); }
    nlohmann::json summary() const override;
    nlohmann::json describe() const override;

    const stp::Entity& entity() const { return entity_; }

private:
    stp::Entity entity_;
    LearnedHosts hosts_;
    ForwardingView view_;
    Instant entity_due_{};
};

} // namespace meshtree::rstp
