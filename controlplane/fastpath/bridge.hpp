// One Fast path bridge: its links, levels, trees, repair and edge, joined into a Protocol. The paths
// themselves are made by the workers. docs/fastpath.md explains how it all works together.
#pragma once

#include "edge/edge.hpp"
#include "fastpath/epochs.hpp"
#include "fastpath/host_notices.hpp"
#include "fastpath/levels.hpp"
#include "fastpath/links.hpp"
#include "fastpath/repair.hpp"
#include "fastpath/source_trees.hpp"

namespace meshtree::fastpath {

class Bridge : public Protocol {
public:
    /// Throws std::invalid_argument for times that are out of range.
    explicit Bridge(const BridgeConfig& config);

    /// Until it is given a table, which must outlive it, it finds no host in one.
    void attach(const Table& table);

    void on_link(Instant now, PortId port, LinkState link) override;
    void on_frame(Instant now, PortId port, ByteView frame) override;
    Instant frame_count_due(PortId port) const override;
    bool on_frame_count(Instant now, PortId port, std::uint64_t frames) override;
    void on_traffic(Instant now, PortSet ports) override { links_.on_traffic(now, ports); }
    PortSet suspect_ports() const override { return links_.roles().suspect; }
    /// On a host port, the host is new to this bridge. On a mesh port, it was local and has flooded from
    /// elsewhere.
    void on_host_seen(Instant now, HostKey host, PortId port) override;
    void on_host_idle(Instant /*now*/, HostKey host) override { repair_.forget(host); }
    void on_command(Instant now, const Command& command) override;
    void reconfigure(Instant now, const BridgeConfig& config) override;
    void on_hold_requested(Instant /*now*/, Instant ends) override { repair_.put_off_floods(ends); }
    void on_hold(Instant /*now*/, PortSet /*partners*/, Mac leaving) override { levels_.disown(leaving); }
    void on_data_frame(Instant /*now*/, PortId port, ByteView frame) override { repair_.hold(port, frame); }
    Instant advance(Instant now, Effects& effects) override;

    const ForwardingView& view() const override { return view_; }
    bool settled() const override;
    PortSet transit_neighbours() const override { return draft_.down_ports | edge_.transit_neighbours(); }
    nlohmann::json summary() const override;
    nlohmann::json describe() const override; // In describe.cpp, with the log lines.

private:
    struct RxMessage {
        PortId port{};
        Message message;
    };

    void on_role(PortId port, Role before);

    void update_levels(Instant now);
    void update_epoch(Instant now);
    Instant update_edge(Instant now, Effects& effects);
    void publish(Effects& effects);
    void read(Instant now, PortId port, const Message& message);
    void read_tree_news(Instant now, PortId port, const Message& message);
    void announce(Instant now);
    Table::Status table_status() const { return table_ != nullptr ? table_->status() : Table::Status{}; }

    void log(Notice::Level level, std::string text) { notices_.push_back({level, std::move(text)}); }
    void log_level();
    void warn_of_table(Instant now, const Table::Status& status);
    nlohmann::json describe_bridge() const;
    nlohmann::json describe_port(PortId port) const;
    nlohmann::json describe_trees() const;
    nlohmann::json describe_counters() const;

    std::string name_;
    BridgeId self_;

    ForwardingView view_;
    View draft_; // The next extension, less its trees.
    bool view_changed_ = true;
    PortSet named_; // The view has routes for these.
    const Table* table_ = nullptr;

    Links links_;
    Levels levels_;
    Epochs epochs_;
    Members members_;
    SourceTrees trees_;
    Repair repair_;
    edge::Edge edge_;

    std::vector<RxMessage> inbox_; // Read once the levels are up to date.
    HostNotices host_notices_;     // Sent once the tree is at rest.
    std::vector<HostKey> departures_;
    Instant crowded_until_{};

    std::vector<Notice> notices_;
    Key logged_key_;
    Instant warn_after_{};
    std::uint64_t refusals_logged_ = 0;
    std::uint64_t topology_changes_ = 0;
    std::uint64_t trees_expired_ = 0;
};

} // namespace meshtree::fastpath
