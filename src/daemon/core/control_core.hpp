// Joins the two planes: carries what the ports and workers see to the protocol, and its effects back.
//
// A failover is one turn of this loop at each switch on its way, so a turn takes no lock, never waits for
// another thread, and does a bounded amount of each kind of work, the urgent kinds first.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "daemon/core/event_log.hpp"
#include "daemon/core/log.hpp"
#include "daemon/core/poller.hpp"
#include "daemon/core/port_watch.hpp"
#include "daemon/core/realtime_priority.hpp"
#include "daemon/core/service_manager.hpp"
#include "daemon/core/traffic_meter.hpp"
#include "daemon/link_state/mailbox.hpp"
#include "daemon/management/server.hpp"
#include "dataplane.hpp"
#include "link/auth/filter.hpp"
#include "link/hold_controller.hpp"
#include "ports/kernel/link_monitor.hpp"

namespace meshtree::daemon {

class ControlCore {
public:
    ControlCore(dataplane::Dataplane& dataplane, const protocols::Module& module, Protocol& protocol,
                const BridgeConfig& config, auth::AuthFilter filter, Mailbox& agent, Log& log);

    /// Returns when `stop` is readable. `management` may be null.
    void run(int stop, ManagementServer* management);

    /// From within run(). The next turn, which follows at once, carries it out.
    void command(const Command& command) {
        protocol_.on_command(now_, command);
        wake_by(now_);
    }

    /// Likewise. False if there have been too many of late.
    bool request_hold(Duration length, bool leaving) {
        wake_by(now_);
        return holds_.request(now_, length, leaving, effects_);
    }

    /// Likewise. The protocol sees the links of `recast` go down before the change, and come up after it.
    void reconfigure(const BridgeConfig& config, PortSet recast);
    /// The protocol takes these ports for down, whatever their links do.
    void set_disabled(PortSet ports);

    /// From within run(). Its number must be vacant. Its link is reported to the protocol in a later turn.
    void attach_port(dataplane::PortHandle handle);
    /// From within run(). Reports its link as down. The handle is for a command thread to drop.
    dataplane::PortHandle detach_port(PortId port);

    /// The link-state agent is to read the switch again, once any failover is over.
    void note_change();

    auth::AuthFilter& auth_filter() { return auth_filter_; }
    LinkState link(PortId port) const { return links_[index(port)]; }
    std::map<std::string, std::uint64_t> counters() const;
    const EventLog& events() const { return events_; }
    const PortWatch& port_watch() const { return port_watch_; }
    const Mailbox::FindingCounts& findings() const { return findings_; }
    /// A table that displaces hosts is a few short now and then.
    bool table_full() const { return dataplane_.host_count() >= max_hosts_ - max_hosts_ / 64; }
    bool mesh_is_loaded() const { return traffic_.any_loaded(now_); }
    /// Those of the mesh, and a root port of spanning tree.
    PortSet ports_to_switches() const;

private:
    /// What is ready besides protocol paths, whose tags are their ports' indexes.
    enum Source : std::uint32_t { netlink = max_ports, workers, agent_mail, management_socket, stop_signal };

    struct Ready {
        PortSet paths;
        bool netlink = false;
        bool agent = false;
        bool management = false;
        bool stop = false;
    };

    void watch_port(PortId port);
    Ready wait();
    static Ready sort(std::span<const epoll_event> events);
    void read_links(bool from_netlink);
    void on_link(PortId port, LinkState link, Instant known_since);
    void tell_link(PortId port) {
        protocol_.on_link(now_, port, disabled_.contains(port) ? LinkState{} : link(port));
    }
    void read_frames(PortSet paths);
    void on_frame(PortId port, std::span<const std::uint8_t> received);
    void count_frames();
    void read_agent();
    void read_hosts();
    void carry_out_effects();
    void log_neighbours();
    void publish_view();
    void write_log();
    void check_health();
    void wake_by(Instant deadline) { wake_at_ = std::min(wake_at_, deadline); }

    dataplane::Dataplane& dataplane_;
    Protocol& protocol_;
    auth::AuthFilter auth_filter_;
    link::HoldController holds_;
    Mailbox& agent_;
    Log& log_;
    ServiceManager service_manager_;
    RealtimePriority priority_; ///< Before the monitor, whose thread may be on the way of a failover too.
    dataplane::LinkMonitor link_monitor_;
    Poller poller_;

    Instant now_;
    Instant wake_at_{};
    Instant protocol_deadline_{};
    Instant next_worker_check_{};
    Instant release_log_at_ = never;
    std::array<LinkState, max_ports> links_{};
    std::vector<dataplane::LinkReport> link_reports_;
    std::vector<dataplane::LinkReport> link_changes_; ///< For the log, at the end of the turn.
    PortSet to_ask_; ///< Lost, as a failed send showed. The kernel is asked about them after the failover.
    Instant ask_at_ = never;
    PortSet disabled_;
    PortSet mesh_ports_;
    PortSet suspect_ports_;
    PortSet refused_;   ///< The filter has refused their last protocol frame.
    PortSet restarted_; ///< The protocol has been told in this turn that their links went down and up.
    Effects effects_;
    EventLog events_;
    PortWatch port_watch_;
    TrafficMeter traffic_;
    Instant changed_at_ = never; ///< The agent has yet to be told.
    Mailbox::FindingCounts findings_;
    std::size_t max_hosts_;
    bool was_full_ = false;

    std::uint64_t turns_ = 0;
    std::uint64_t frames_received_ = 0;
    std::uint64_t frames_sent_ = 0;
    std::uint64_t frames_unsent_ = 0;
    std::uint64_t views_published_ = 0;
    std::uint64_t host_changes_ = 0;
    std::uint64_t dead_timer_extensions_ = 0;
    Duration longest_turn_{};
    Duration latest_timer_{};
};

} // namespace meshtree::daemon
