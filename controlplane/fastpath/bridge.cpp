// The input side of a Fast path bridge: link events, frames and hosts, each handed to the part that it
// concerns.
#include "fastpath/bridge.hpp"

#include <stdexcept>

namespace meshtree::fastpath {
namespace {

using std::chrono::duration_cast;
using std::chrono::milliseconds;

constexpr std::size_t most_arrivals = 8192;

void check(const FastpathConfig& config) {
    const auto require = [](const char* what, Duration time, milliseconds least, milliseconds most) {
        if (time < least || time > most) {
            throw std::invalid_argument{fmt::format("the {} is out of range; choose from {}ms to {}s", what,
                                                    least.count(), most.count() / 1000)};
        }
    };
    require("lock time", config.lock_time, least_lock_time, most_lock_time);
    require("beacon interval", config.beacon_interval, least_beacon_interval, most_beacon_interval);
}

} // namespace

Bridge::Bridge(const BridgeConfig& config)
    : name_{config.name}, self_{config.priority, config.mac}, hello_interval_{config.hello_interval},
      links_{config, [this](PortId port, Role before) { on_role(port, before); }}, levels_{config},
      trees_{config.mac, duration_cast<milliseconds>(config.fastpath.beacon_interval), links_},
      repair_{config, view_, links_}, edge_{config, [this](Mac bridge) { return members_.contains(bridge); }},
      logged_key_{levels_.key()} {
    check(config.fastpath);
    draft_.bridge = config.mac;
    draft_.lock_time = levels_.lock_time();
}

void Bridge::attach(const Table& table) {
    table_ = &table;
    repair_.attach(table);
}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    wake(now);
    // The ID is part of a key, and a neighbour takes it from the Hello that opens a session.
    if (std::exchange(self_.priority, config.priority) != config.priority) {
        links_.restart(now);
    }
    edge_.reconfigure(now, config);
    links_.reconfigure(now, config);
    levels_.reconfigure(config);
    for (const PortId port : links_.mesh()) {
        levels_.set_cost(port, links_.adjacency(port).path_cost());
    }
    view_changed_ |= named_ != links_.all();
}

void Bridge::on_command(Instant now, const Command& command) {
    edge_.on_command(now, command);
    for (const PortId port :
         command.kind == Command::Kind::flush_hosts ? command.ports & links_.mesh() : PortSet{}) {
        ++draft_.generations[index(port)];
        view_changed_ = true;
    }
}

void Bridge::on_link(Instant now, PortId port, LinkState link) {
    wake(now);
    edge_.on_link(now, port, link);
    links_.on_link(now, port, link);
    links_.set_link_type(now, port, edge_.link_type(port));
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    wake(now);
    if (edge::is_edge_frame(frame)) {
        edge_.on_frame(now, port, frame);
        return links_.set_link_type(now, port, edge_.link_type(port));
    }
    const auto [acknowledged, messages] = links_.on_frame(now, port, frame, edge_.time_to_join());
    levels_.acknowledge(port, acknowledged);
    for (const Message& message : messages) {
        if (const auto* standing = std::get_if<Standing>(&message)) {
            levels_.hear(port, *standing);
            repair_.note_unrest(now);
            epochs_.hear(now, standing->epoch);
            continue;
        }
        // These may have overtaken the standing.
        if (const auto* request = std::get_if<TreeRequest>(&message)) {
            epochs_.hear(now, request->epoch);
        } else if (const auto* presence = std::get_if<Presence>(&message)) {
            epochs_.hear(now, presence->epoch);
        }
        inbox_.push_back({port, message});
    }
}

Instant Bridge::frame_count_due(PortId port) const {
    return std::min(links_.adjacency(port).frame_count_due(), edge_.frame_count_due(port));
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    wake(now);
    return links_.on_frame_count(now, port, frames) || edge_.on_frame_count(now, port, frames);
}

void Bridge::on_host_seen(Instant /*now*/, HostKey host, PortId port) {
    if (host.mac().is_group() || host.mac() == Mac{}) {
        return;
    }
    if (links_.mesh().contains(port)) {
        departures_.push_back(host);
        // A late notice would make its new bridge forget it.
        std::erase(arrivals_, host);
        std::erase(announced_, host);
    } else if (arrivals_.size() < most_arrivals) {
        arrivals_.push_back(host);
    } else {
        ++arrivals_dropped_;
    }
}

/// If we run late, the machine may have stalled with our neighbours on it, or their Hellos may still be in a
/// queue. Only the time during which we were listening counts as their silence.
void Bridge::wake(Instant now) {
    if (now > deadline_ && now - deadline_ > hello_interval_ / 4) {
        links_.excuse(now - deadline_);
    }
    deadline_ = never;
}

void Bridge::on_role(PortId port, Role before) {
    const mtp::Adjacency& adjacency = links_.adjacency(port);
    const Role role = adjacency.role();
    uses_.listening.set(port, role == Role::listening);
    uses_.hosts.set(port, role == Role::host);
    uses_.mesh.set(port, role == Role::mt);
    edge_.set_uses(uses_);
    log_role(port, before);

    if (before == Role::mt) {
        levels_.close(port);
        epochs_.note_change(); // The port may be open again before anyone sees it closed.
    }
    if (role == Role::mt) {
        levels_.open(port, adjacency.neighbour()->bridge, adjacency.path_cost());
    }
    if (before == Role::mt || before == Role::host) {
        ++draft_.generations[index(port)];
        view_changed_ = true;
    }
}

} // namespace meshtree::fastpath
