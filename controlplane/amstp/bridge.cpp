#include "amstp/bridge.hpp"

#include <stdexcept>
#include <utility>

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

Config checked(const Config& config) {
    if (config.registration_time < 100ms || config.registration_time > 24h) {
        throw std::invalid_argument{"the registration time is out of range; choose from 100ms to 86400s"};
    }
    if (config.max_hops == 0) {
        throw std::invalid_argument{"an instance of no hops reaches nobody; choose from 1 to 255"};
    }
    return config;
}

} // namespace

bool is_keep_alive(ByteView frame) {
    return is_hello(frame) || (!stp::has_own_extension(frame) && edge::is_keep_alive(frame));
}

Bridge::Bridge(const BridgeConfig& config)
    : self_{config.priority, config.mac}, config_{checked(config.options.get<Config>())}, forest_{config},
      links_{config, forest_},
      edge_{config, [this](Mac bridge) { return forest_.reaches(bridge); }, edge::Offer::itself},
      hosts_{config}, arp_{config, view_, forest_.registrars(), hosts_} {}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    links_.wake(now);
    self_.priority = config.priority;
    edge_.reconfigure(now, config);
    links_.reconfigure(now, config);
    edge_.set_roles(links_.roles());
}

void Bridge::on_link(Instant now, PortId port, LinkState link) {
    links_.wake(now);
    edge_.on_link(now, port, link);
    links_.on_link(now, port, link);
    links_.set_link_type(now, port, edge_.link_type(port));
    edge_.set_roles(links_.roles());
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    links_.wake(now);
    if (!links_.on_frame(now, port, frame, edge_.time_to_join())) {
        edge_.on_frame(now, port, frame);
        links_.set_link_type(now, port, edge_.link_type(port));
    }
    edge_.set_roles(links_.roles());
}

Instant Bridge::frame_count_due(PortId port) const {
    return std::min(links_[port].frame_count_due(), edge_.frame_count_due(port));
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    links_.wake(now);
    return links_[port].on_frame_count(now, frames) || edge_.on_frame_count(now, port, frames);
}

void Bridge::on_host_seen(Instant /*now*/, HostKey host, PortId port) {
    // The report may have waited in a ring while the port changed its role.
    if ((view_.host_ports | view_.learning_ports).contains(port)) {
        hosts_.learn(host, hosts_.location(port));
    }
}

void Bridge::on_remote_host_seen(Instant /*now*/, HostKey host, Location location) {
    if (location != AmstpView::own_location && forest_.at(location) != nullptr) {
        hosts_.learn(host, location);
    }
}

void Bridge::on_data_frame(Instant now, PortId port, ByteView frame) {
    if (view_.mesh_ports.contains(port)) {
        arp_.on_core_frame(now, frame);
    } else if (view_.host_ports.contains(port) && is_resolution(frame)) {
        arp_.on_host_frame(now, port, frame);
    }
}

void Bridge::on_command(Instant now, const Command& command) {
    if (command.kind == Command::Kind::restart_migration) {
        links_.restart_migration(command.ports);
    }
    // A remote host is not learned at a port, so they all go.
    if (command.kind == Command::Kind::flush_hosts && !(command.ports & links_.roles().mesh).empty()) {
        flush_remote_hosts();
    }
    edge_.on_command(now, command);
}

Instant Bridge::advance(Instant now, Effects& effects) {
    links_.wake(now);
    links_.run_timers(now, std::exchange(forest_.news().unresponsive, {}));
    edge_.set_roles(links_.roles());
    effects.view_changed |= std::exchange(view_.mesh_ports, links_.roles().mesh) != links_.roles().mesh;
    forest_.set_rooted(config_.registrar || !links_.roles().hosts.empty());
    forest_.run(now, view_, effects);
    follow_forest(now, effects);

    // The trees' news leaves before any other does.
    Instant next = links_.transmit(now, effects);
    next = std::min(next, follow_edge(now, effects));
    next = std::min({next, arp_.advance(now, effects), forest_.deadline()});
    hosts_.advance(now, effects);
    if (hosts_.settled()) {
        forest_.recycle();
    }
    const bool more = !hosts_.settled() || !forest_.news().unresponsive.empty();
    return links_.sleep_until(more ? now : std::max(next, now));
}

void Bridge::follow_forest(Instant now, Effects& effects) {
    Forest::News& news = forest_.news();
    for (const Location location : std::exchange(news.departed, {})) {
        hosts_.flush(location);
    }
    if (std::exchange(news.registrars, false)) {
        arp_.on_registrars_changed(now);
    }
    topology_changes_ += std::exchange(news.trees, false) ? 1 : 0;

    if (const std::uint64_t refusals = forest_.counters().records_refused;
        refusals != refusals_logged_ && now >= warn_after_) {
        refusals_logged_ = refusals;
        warn_after_ = now + 10s;
        effects.notices.push_back(
            {Notice::Level::warning,
             fmt::format("the core has more than {} edge ABridges; the others are out of reach; divide it "
                         "with a router",
                         max_instances)});
    }
}

Instant Bridge::follow_edge(Instant now, Effects& effects) {
    edge_.set_root(now, forest_.base().root());
    const Instant next = edge_.advance(now, effects);
    const edge::Edge::News news = edge_.take_news();
    for (const PortId port : news.flush) {
        hosts_.flush(port);
    }
    // An access network may have a new forwarder, and nothing says which had the hosts before.
    if (news.topology_change) {
        flush_remote_hosts();
    }
    if (!(view_.host_ports - edge_.forwarding()).empty()) {
        arp_.on_port_closed(now);
    }
    hosts_.publish(edge_.forwarding(), edge_.learning(), view_, effects);
    return next;
}

void Bridge::flush_remote_hosts() {
    for (std::size_t at = first_remote_location; at < index(forest_.end()); ++at) {
        hosts_.flush(static_cast<Location>(at));
    }
}

bool Bridge::settled() const {
    return links_.settled() && forest_.settled() && edge_.settled() && hosts_.settled() && arp_.settled();
}

} // namespace meshtree::amstp
