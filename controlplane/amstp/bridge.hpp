// One ABridge: its core links and tree instances, its access ports, its hosts and their addresses, joined
// into a Protocol. docs/amstp.md explains how they work together.
#pragma once

#include "amstp/arp/service.hpp"
#include "amstp/config.hpp"
#include "amstp/links.hpp"
#include "base/listing.hpp"
#include "base/registration_listing.hpp"
#include "edge/edge.hpp"

namespace meshtree::amstp {

/// Whether a frame is one that a settled ABridge goes on sending.
bool is_keep_alive(ByteView frame);

class Bridge : public Protocol, public Listing, public RegistrationListing {
public:
    explicit Bridge(const BridgeConfig& config);
    Bridge(const Bridge&) = delete;
    Bridge& operator=(const Bridge&) = delete;

    void on_link(Instant now, PortId port, LinkState link) override;
    void on_frame(Instant now, PortId port, ByteView frame) override;
    Instant frame_count_due(PortId port) const override;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) override;
    void on_traffic(Instant now, PortSet ports) override { links_.on_traffic(now, ports); }
    PortSet suspect_ports() const override { return links_.roles().suspect; }
    void on_host_seen(Instant now, HostKey host, PortId port) override;
    void on_remote_host_seen(Instant now, HostKey host, Location location) override;
    void on_host_idle(Instant /*now*/, HostKey host) override { hosts_.expire(host); }
    void on_data_frame(Instant now, PortId port, ByteView frame) override;
    void on_command(Instant now, const Command& command) override;
    void reconfigure(Instant now, const BridgeConfig& config) override;
    Instant advance(Instant now, Effects& effects) override;

    const ForwardingView& view() const override { return view_; }
    bool settled() const override;
    PortSet transit_neighbours() const override {
        return forest_.transit_neighbours() | edge_.transit_neighbours();
    }
    nlohmann::json summary() const override;
    nlohmann::json describe() const override;
    std::optional<std::size_t> list(std::string_view subject, std::size_t cursor,
                                    nlohmann::json& rows) const override;
    std::optional<std::uint64_t> list_registrations(std::uint64_t cursor,
                                                    nlohmann::json& rows) const override {
        return arp_.list_registrations(cursor, rows);
    }

    const Forest& forest() const { return forest_; }

private:
    void follow_forest(Instant now, Effects& effects);
    Instant follow_edge(Instant now, Effects& effects);
    void flush_remote_hosts();

    // Words, in describe.cpp.
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_instance(const Instance& instance) const;

    BridgeId self_;
    Config config_;
    ForwardingView view_;
    Forest forest_;
    Links links_;
    edge::Edge edge_;
    LearnedHosts hosts_;
    ArpService arp_;
    Instant warn_after_{};
    std::uint64_t refusals_logged_ = 0;
    std::uint64_t topology_changes_ = 0;
};

} // namespace meshtree::amstp
