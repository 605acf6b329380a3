#include "daemon/core/control_core.hpp"

#include <algorithm>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "hosts/address_probe.hpp"
#include "link_state/messages.hpp"
#include "open_port.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;
using Event = EventLog::Kind;

constexpr std::size_t frames_per_port = 32; ///< In one turn, so that one port's flood starves no other.
constexpr std::size_t hosts_per_turn = 256;
constexpr std::size_t data_frames_per_turn = 32;
constexpr std::size_t agent_messages_per_turn = 4;
/// What wakes another thread, and is not urgent, waits for this long.
constexpr Duration after_the_failover = 10ms;

Instant clock_now() {
    return std::chrono::steady_clock::now();
}

LogLevel log_level(Notice::Level level) {
    constexpr std::array levels{LogLevel::debug, LogLevel::info, LogLevel::warning};
    return levels.at(static_cast<std::size_t>(level));
}

} // namespace

ControlCore::ControlCore(dataplane::Dataplane& dataplane, const protocols::Module& module, Protocol& protocol,
                         const BridgeConfig& config, auth::AuthFilter filter, Mailbox& agent, Log& log)
    : dataplane_{dataplane}, protocol_{protocol}, auth_filter_{std::move(filter)}, holds_{protocol, config},
      agent_{agent}, log_{log}, port_watch_{module, config}, traffic_{config.hello_interval},
      max_hosts_{config.max_hosts} {
    for (const PortId port : dataplane_.ports()) {
        watch_port(port);
    }
    poller_.add(link_monitor_.descriptor(), netlink);
    poller_.add(dataplane_.wake_descriptor(), workers);
    poller_.add(agent_.to_core.descriptor(), agent_mail);
}

void ControlCore::reconfigure(const BridgeConfig& config, PortSet recast) {
    for (const PortId port : recast) {
        protocol_.on_link(now_, port, {});
    }
    protocol_.reconfigure(now_, config);
    port_watch_.reconfigure(config);
    restarted_ = restarted_ | recast;
    for (const PortId port : recast) {
        tell_link(port);
    }
    wake_by(now_);
}

void ControlCore::set_disabled(PortSet ports) {
    const PortSet before = std::exchange(disabled_, ports);
    for (const PortId port : (before - ports) | (ports - before)) {
        tell_link(port);
    }
    wake_by(now_);
}

void ControlCore::watch_port(PortId port) {
    if (const dataplane::ProtocolPath* path = dataplane_.protocol_path(port)) {
        poller_.add(path->descriptor(), static_cast<std::uint32_t>(port));
    }
    if (auto* interface = dynamic_cast<dataplane::WatchedInterface*>(&dataplane_.port(port))) {
        link_monitor_.watch(port, *interface);
    }
}

void ControlCore::attach_port(dataplane::PortHandle handle) {
    const PortId port = handle->id();
    dataplane_.attach_port(std::move(handle));
    traffic_.forget(port);
    watch_port(port);
    wake_by(now_);
}

dataplane::PortHandle ControlCore::detach_port(PortId port) {
    if (const dataplane::ProtocolPath* path = dataplane_.protocol_path(port)) {
        poller_.remove(path->descriptor());
    }
    dataplane::PortHandle handle = dataplane_.detach_port(port);
    handle->before_closing(link_monitor_.forget(port));
    on_link(port, {}, now_);
    // The log would find no name for it.
    std::erase_if(link_changes_, [&](const dataplane::LinkReport& change) { return change.port == port; });
    wake_by(now_);
    return handle;
}

void ControlCore::run(int stop, ManagementServer* management) {
    if (management != nullptr) {
        poller_.add(management->descriptor(), management_socket);
    }
    poller_.add(stop, stop_signal);
    now_ = protocol_deadline_ = wake_at_ = clock_now();
    note_change();
    service_manager_.notify("READY=1");

    for (Ready ready = wait(); !ready.stop; ready = wait()) {
        wake_at_ = now_ + 1s;
        read_links(ready.netlink);
        read_frames(ready.paths);
        count_frames();
        read_hosts();
        if (const PortSet loaded = traffic_.read(now_, dataplane_, mesh_ports_); !loaded.empty()) {
            protocol_.on_traffic(now_, loaded);
        }
        holds_.advance(now_);
        protocol_deadline_ = protocol_.advance(now_, effects_);
        wake_by(holds_.follow(now_, effects_));
        wake_by(protocol_deadline_);
        if (ready.agent) {
            read_agent();
        }
        carry_out_effects();
        check_health();
        write_log();
        if (ready.management) {
            management->step();
        }
        ++turns_;
    }
    service_manager_.notify("STOPPING=1");
}

ControlCore::Ready ControlCore::wait() {
    const Instant start = clock_now();
    if (turns_ > 0) {
        longest_turn_ = std::max(longest_turn_, start - now_);
        priority_.charge(now_, start);
    }
    now_ = start;
    if (wake_at_ > now_ && dataplane_.prepare_to_sleep()) {
        const auto events = poller_.wait(wake_at_ - now_);
        dataplane_.finish_sleep();
        now_ = clock_now();
        if (now_ < protocol_deadline_) {
            return sort(events);
        }
    }
    // Timers may fire at now_, so look after reading the clock. Otherwise a thread that lost its core just
    // before that would take a neighbour for dead whose Hellos are waiting.
    latest_timer_ = std::max(latest_timer_, now_ - std::min(now_, protocol_deadline_));
    return sort(poller_.wait(Duration::zero()));
}

ControlCore::Ready ControlCore::sort(std::span<const epoll_event> events) {
    Ready ready;
    for (const epoll_event& event : events) {
        const std::uint32_t tag = event.data.u32;
        if (tag < max_ports) {
            ready.paths.add(port_at(tag));
        }
        ready.netlink |= tag == netlink;
        ready.agent |= tag == agent_mail;
        ready.management |= tag == management_socket;
        ready.stop |= tag == stop_signal;
    }
    return ready;
}

void ControlCore::read_links(bool from_netlink) {
    if (from_netlink) {
        link_reports_.clear();
        link_monitor_.read(link_reports_);
        for (const auto& [port, link] : link_reports_) {
            dataplane_.note_link(port, link.up);
            on_link(port, link, now_);
        }
    }
    wake_by(dataplane_.poll_links(now_, [this](PortId port, LinkState link, Instant known_since) {
        on_link(port, link, known_since);
        // The link may be back, and netlink's word of that already read.
        to_ask_.add(port);
        ask_at_ = std::min(ask_at_, now_ + after_the_failover);
    }));
    if (now_ >= ask_at_) {
        link_monitor_.ask(std::exchange(to_ask_, {}));
        ask_at_ = never;
    }
    wake_by(ask_at_);
}

void ControlCore::on_link(PortId port, LinkState link, Instant known_since) {
    if (std::exchange(links_[index(port)], link) != link) {
        tell_link(port);
        link_changes_.push_back({port, link});
        port_watch_.on_link(known_since, port, link.up);
        events_.add(known_since, link.up ? Event::link_up : Event::link_down, port);
    }
}

void ControlCore::read_frames(PortSet paths) {
    for (const PortId port : paths) {
        dataplane::ProtocolPath& path = *dataplane_.protocol_path(port);
        for (std::size_t count = 0; count < frames_per_port; ++count) {
            const auto frame = path.receive();
            if (frame.empty()) {
                break;
            }
            on_frame(port, frame);
        }
    }
    dataplane_.receive_protocol_frames([this](PortId port, ByteView frame) { on_frame(port, frame); });
}

void ControlCore::on_frame(PortId port, ByteView received) {
    if (disabled_.contains(port)) {
        return;
    }
    ++frames_received_;
    const bool on_mesh = (mesh_ports_ | suspect_ports_).contains(port);
    const auto tell_agent = [&](ByteView frame) {
        agent_.to_agent.push(Mailbox::Frame{port, {frame.begin(), frame.end()}});
        agent_.to_agent.ring();
    };
    const Mac group = Reader{received}.mac();
    if (group == address_probe_mac) {
        return auth_filter_.admits_management(now_, port) && !on_mesh ? tell_agent(received) : void();
    }
    const ByteView frame = auth_filter_.admit(now_, port, on_mesh, received, effects_);
    if (group == link_state::group_mac) {
        return !frame.empty() && on_mesh ? tell_agent(frame) : void();
    }
    refused_.set(port, frame.empty());
    if (!on_mesh) {
        const bool key_mismatch = auth_filter_.key_mismatch(now_, port, received);
        port_watch_.on_frame(now_, port, received, key_mismatch);
        if (key_mismatch && port_watch_.take_restart(port)) {
            protocol_.on_link(now_, port, {});
            tell_link(port);
            restarted_.add(port);
        }
    }
    if (!frame.empty() && !holds_.on_frame(now_, port, frame, effects_)) {
        protocol_.on_frame(now_, port, frame);
    }
}

/// The agent's knowledge of the ports may be a moment old.
void ControlCore::read_agent() {
    agent_.to_core.take(agent_messages_per_turn, [this](auto& message) {
        if (auto* frame = std::get_if<OutgoingFrame>(&message)) {
            const ForwardingView& view = protocol_.view();
            const bool for_mesh = Reader{frame->bytes}.mac() == link_state::group_mac;
            if ((for_mesh ? view.mesh_ports : view.host_ports).contains(frame->port)) {
                effects_.frames.push_back(std::move(*frame));
            }
        } else if (auto* notice = std::get_if<Notice>(&message)) {
            log_.hold(log_level(notice->level), std::move(notice->text));
            release_log_at_ = std::min(release_log_at_, now_ + after_the_failover);
        } else {
            findings_ = std::get<Mailbox::FindingCounts>(std::move(message));
        }
    });
}

void ControlCore::count_frames() {
    for (const PortId port : dataplane_.ports()) {
        if (now_ >= protocol_.frame_count_due(port)) {
            // Traffic does not speak for a neighbour whose Hellos arrive and are refused.
            const std::uint64_t frames = refused_.contains(port) ? 0 : dataplane_.frames_arrived(port);
            dead_timer_extensions_ += protocol_.on_frame_count(now_, port, frames) ? 1 : 0;
        }
        wake_by(protocol_.frame_count_due(port));
    }
}

void ControlCore::read_hosts() {
    dataplane_.receive_new_hosts(
        hosts_per_turn, [this](HostKey host, PortId port) { protocol_.on_host_seen(now_, host, port); });
    dataplane_.receive_remote_hosts(hosts_per_turn, [this](HostKey host, Location location) {
        protocol_.on_remote_host_seen(now_, host, location);
    });
    dataplane_.receive_data_frames(data_frames_per_turn,
                                   [this](PortId port, std::span<const std::uint8_t> frame) {
                                       frame = auth_filter_.admit_data(now_, port, frame, effects_);
                                       if (!frame.empty()) {
                                           protocol_.on_data_frame(now_, port, frame);
                                       }
                                   });
    wake_by(dataplane_.age_hosts(now_, [this](HostKey host, PortId) { protocol_.on_host_idle(now_, host); }));
}

void ControlCore::carry_out_effects() {
    log_neighbours();
    if (effects_.view_changed) {
        publish_view();
    }
    dataplane_.admit_ports();
    dataplane_.keep(holds_.hold());
    dataplane_.apply(effects_.hosts);
    host_changes_ += effects_.hosts.size();
    for (OutgoingFrame& frame : effects_.frames) {
        auth_filter_.sign(frame);
        ++(dataplane_.send_frame(frame.port, frame.bytes) ? frames_sent_ : frames_unsent_);
    }
}

void ControlCore::log_neighbours() {
    const PortSet mesh = std::exchange(mesh_ports_, protocol_.view().mesh_ports);
    const PortSet suspect = std::exchange(suspect_ports_, protocol_.suspect_ports());
    const auto add = [this](Event event, PortSet ports) {
        for (const PortId port : ports) {
            events_.add(now_, event, port);
        }
    };
    add(Event::neighbour_suspect, suspect_ports_ - suspect);
    add(Event::neighbour_lost, (mesh | suspect) - mesh_ports_ - suspect_ports_);
    add(Event::neighbour_found, mesh_ports_ - mesh);
}

void ControlCore::publish_view() {
    const ForwardingView& view = protocol_.view();
    events_.add(clock_now(), Event::view_decided);
    dataplane_.publish(view);
    events_.add(clock_now(), Event::view_published);
    ++views_published_;
}

void ControlCore::write_log() {
    for (const auto& [port, link] : link_changes_) {
        const std::string speed =
            link.up && link.megabits > 0 ? fmt::format(" at {} Mb/s", link.megabits) : "";
        log_.hold(LogLevel::info, fmt::format("port {} ({}): link {}{}", port_number(port),
                                              dataplane_.port(port).name(), link.up ? "up" : "down", speed));
    }
    for (std::string& warning : dataplane_.take_warnings()) {
        effects_.notices.push_back({Notice::Level::warning, std::move(warning)});
    }
    for (Notice& notice : effects_.notices) {
        log_.hold(log_level(notice.level), std::move(notice.text));
        if (std::optional<LinkEvent>& event = notice.link) {
            const bool by_us = event->cause != nullptr && restarted_.contains(event->port);
            event->cause = by_us ? "it was reconfigured" : event->cause;
            agent_.to_agent.push(Mailbox::Event{now_, *event});
        }
    }
    if (effects_.view_changed) {
        port_watch_.on_view(now_, protocol_.view());
    }
    if (port_watch_.take_news() || effects_.view_changed || !link_changes_.empty() ||
        !effects_.notices.empty()) {
        note_change();
    }
    if (now_ >= release_log_at_) {
        log_.release();
        release_log_at_ = never;
        if (changed_at_ != never) {
            Instant unless_waiting = never;
            agent_.changed_at.compare_exchange_strong(unless_waiting, std::exchange(changed_at_, never));
            agent_.to_agent.ring();
        }
    }
    wake_by(release_log_at_);
    link_changes_.clear();
    restarted_ = {};
    effects_.clear();
}

void ControlCore::note_change() {
    changed_at_ = std::min(changed_at_, now_);
    release_log_at_ = std::min(release_log_at_, now_ + after_the_failover);
    wake_by(release_log_at_);
}

PortSet ControlCore::ports_to_switches() const {
    const nlohmann::json bridge = protocol_.summary().at("bridge");
    const nlohmann::json root_port = bridge.value("spanning_tree", bridge).at("root_port");
    return mesh_ports_ | (root_port.is_null() ? PortSet{} : PortSet{port_at(root_port.get<unsigned>() - 1)});
}

void ControlCore::check_health() {
    if (now_ >= next_worker_check_) {
        next_worker_check_ = now_ + 1s;
        port_watch_.age(now_);
        if (const bool full = table_full(); std::exchange(was_full_, full) != full) {
            note_change();
        }
        if (const auto trouble = dataplane_.check_workers(now_)) {
            log_.write(LogLevel::warning, *trouble);
        } else {
            service_manager_.notify("WATCHDOG=1");
        }
    }
}

std::map<std::string, std::uint64_t> ControlCore::counters() const {
    std::map<std::string, std::uint64_t> counters{
        {"turns", turns_},
        {"longest_turn_us", longest_turn_ / 1us},
        {"latest_timer_us", latest_timer_ / 1us},
        {"frames_received", frames_received_},
        {"frames_sent", frames_sent_},
        {"frames_unsent", frames_unsent_},
        {"dead_timer_extensions", dead_timer_extensions_},
        {"views_published", views_published_},
        {"host_changes", host_changes_},
        {"host_flaps", dataplane_.host_flaps()},
        {"holds", holds_.started()},
        {"holds_refused", holds_.refused()},
        {"netlink_overruns", link_monitor_.overruns()},
        {"log_lines_lost", log_.lines_lost()},
    };
    counters.merge(auth_filter_.counters());
    return counters;
}

} // namespace meshtree::daemon
