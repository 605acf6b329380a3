#include "fastpath/bridge.hpp"

#include <algorithm>
#include <stdexcept>

namespace meshtree::fastpath {
namespace {

using std::chrono::duration_cast;
using std::chrono::milliseconds;

void check(const Config& config) {
    const auto require = [](const char* what, Duration time, milliseconds least, milliseconds most) {
        if (time < least || time > most) {
            throw std::invalid_argument{fmt::format("the {} is out of range; choose from {}ms to {}s", what,
                                                    least.count(), most.count() / 1000)};
        }
    };
    require("lock time", config.lock_time, least_lock_time, most_lock_time);
    require("beacon interval", config.beacon_interval, least_beacon_interval, most_beacon_interval);
}

/// So that a table on the verge does not keep the whole mesh changing its mind.
constexpr Duration crowded_for = std::chrono::seconds{1};

} // namespace

Bridge::Bridge(const BridgeConfig& config)
    : name_{config.name}, self_{config.priority, config.mac},
      links_{config, [this](PortId port, Role before) { on_role(port, before); }}, levels_{config},
      trees_{config.mac, duration_cast<milliseconds>(config.options.get<Config>().beacon_interval), links_},
      repair_{config, view_, links_}, edge_{config, [this](Mac bridge) { return members_.contains(bridge); }},
      logged_key_{levels_.key()} {
    check(config.options.get<Config>());
    draft_.bridge = config.mac;
    draft_.lock_time = levels_.lock_time();
}

void Bridge::attach(const Table& table) {
    table_ = &table;
    repair_.attach(table);
}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    links_.wake(now);
    // The ID is part of a key, and a neighbour takes it from the Hello that opens a session.
    if (std::exchange(self_.priority, config.priority) != config.priority) {
        links_.restart(now);
    }
    edge_.reconfigure(now, config);
    links_.reconfigure(now, config);
    levels_.reconfigure(config);
    for (const PortId port : links_.mesh()) {
        levels_.set_cost(port, links_[port].path_cost());
    }
    view_changed_ |= links_.update_flood_tag(view_) || named_ != links_.all();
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
    links_.wake(now);
    edge_.on_link(now, port, link);
    links_.on_link(now, port, link);
    links_.set_link_type(now, port, edge_.link_type(port));
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    links_.wake(now);
    if (edge::is_edge_frame(frame)) {
        edge_.on_frame(now, port, frame);
        return links_.set_link_type(now, port, edge_.link_type(port));
    }
    const auto [acknowledged, messages] = links_.on_frame(now, port, frame, edge_.time_to_join());
    levels_.acknowledge(port, acknowledged);
    for (const Message& message : messages) {
        if (const auto* position = std::get_if<TreePosition>(&message)) {
            levels_.hear(port, *position);
            repair_.note_unrest(now);
            epochs_.hear(now, position->epoch);
            continue;
        }
        // These may have overtaken the position.
        if (const auto* request = std::get_if<TreeRequest>(&message)) {
            epochs_.hear(now, request->epoch);
        } else if (const auto* presence = std::get_if<Presence>(&message)) {
            epochs_.hear(now, presence->epoch);
        }
        inbox_.push_back({port, message});
    }
}

Instant Bridge::frame_count_due(PortId port) const {
    return std::min(links_[port].frame_count_due(), edge_.frame_count_due(port));
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    links_.wake(now);
    return links_[port].on_frame_count(now, frames) || edge_.on_frame_count(now, port, frames);
}

void Bridge::on_host_seen(Instant /*now*/, HostKey host, PortId port) {
    if (host.mac().is_group() || host.mac() == Mac{}) {
        return;
    }
    if (links_.mesh().contains(port)) {
        departures_.push_back(host);
        host_notices_.cancel(host);
    } else {
        host_notices_.add(host);
    }
}

void Bridge::on_role(PortId port, Role before) {
    const link::Adjacency& adjacency = links_[port];
    const Role role = adjacency.role();
    edge_.set_roles(links_.roles());
    notices_.push_back(
        links_.role_notice(port, before, {"a mesh port"}, [](Mac mac) { return to_string(mac); }));

    if (before == Role::mesh) {
        levels_.close(port);
        epochs_.note_change(); // The port may be open again before anyone sees it closed.
    }
    if (role == Role::mesh) {
        levels_.open(port, adjacency.neighbour()->bridge, adjacency.path_cost());
    }
    if (before == Role::mesh || before == Role::host) {
        ++draft_.generations[index(port)];
        view_changed_ = true;
    }
}

Instant Bridge::advance(Instant now, Effects& effects) {
    links_.wake(now);
    for (const PortId port : links_.run_timers(now)) {
        notices_.push_back(Links::stuck_notice(port));
    }
    update_levels(now);
    const Instant edge_due = update_edge(now, effects);
    update_epoch(now);
    publish(effects);

    for (const auto& [port, message] : inbox_) {
        read(now, port, message);
    }
    inbox_.clear();
    for (const HostKey host : departures_) {
        repair_.note_departure(host);
    }
    departures_.clear();
    announce(now);
    publish(effects);

    // Frames that have waited go behind the messages, which may open their way.
    Effects repairs;
    const Instant repair_due = repair_.advance(now, repairs);
    links_.transmit(now, effects);
    effects.hosts.insert(effects.hosts.end(), repairs.hosts.begin(), repairs.hosts.end());
    std::ranges::move(repairs.frames, std::back_inserter(effects.frames));
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();

    const Instant due =
        std::min({links_.deadline(), levels_.deadline(), epochs_.deadline(), members_.deadline(),
                  trees_.deadline(), repair_due, edge_due, now < crowded_until_ ? crowded_until_ : never});
    return links_.sleep_until(std::max(due, now));
}

bool Bridge::settled() const {
    const bool lacks_tree = table_status().multicast && !trees_.requested(epochs_.epoch());
    return links_.settled() && epochs_.calm() && members_.deadline() == never && repair_.settled() &&
           edge_.settled() && !lacks_tree;
}

/// Returns when to call again.
Instant Bridge::update_edge(Instant now, Effects& effects) {
    edge_.set_roles(links_.roles());
    edge_.set_root(now, levels_.key().root);
    const Instant due = edge_.advance(now, effects);
    const PortSet forwarding = edge_.forwarding();
    const PortSet learning = edge_.learning();
    const PortSet before = view_.host_ports | view_.learning_ports;
    const PortSet stale = before & (edge_.take_news().flush | (before - forwarding - learning));
    for (const PortId port : stale) {
        ++draft_.generations[index(port)];
    }
    view_changed_ |= !stale.empty() || view_.host_ports != forwarding || view_.learning_ports != learning;
    view_.host_ports = forwarding;
    view_.learning_ports = learning;
    return due;
}

void Bridge::update_levels(Instant now) {
    levels_.update(now);
    const auto& [up, down, tree] = levels_.directions();
    if (up != draft_.up_ports || down != draft_.down_ports || tree != view_.tree_ports ||
        levels_.lock_time() != draft_.lock_time) {
        ++topology_changes_;
        epochs_.note_change();
        draft_.up_ports = up;
        draft_.down_ports = down;
        draft_.lock_time = levels_.lock_time();
        view_.mesh_ports = up | down;
        view_.tree_ports = tree;
        view_changed_ = true;
        repair_.note_unrest(now);
    }
    const PortSet turning = links_.mesh() - view_.mesh_ports;
    view_changed_ |= std::exchange(draft_.turning_ports, turning) != turning;
}

void Bridge::update_epoch(Instant now) {
    if (trees_.run_timers(now)) {
        ++trees_expired_;
        epochs_.note_change(); // Its root may still be using it.
    }
    const auto [flush, calm] =
        epochs_.run(now, [this](Epoch epoch) { return table_ == nullptr || table_->caught_up(epoch); });
    if (flush) {
        ++draft_.lock_generation;
        trees_.flush(epochs_.epoch());
        view_changed_ = true;
        // Their old bridges may have been cut off when they came. Two bridges that list one host must
        // both say so, and so they look before either speaks.
        host_notices_.repeat();
    }
    if (calm) {
        log_level();
        members_.start_census(now, epochs_.epoch());
        links_.enqueue(view_.tree_ports, Presence{self_.mac, epochs_.epoch()});
    }
    if (!epochs_.calm()) {
        trees_.withdraw();
    }
    members_.run(now, epochs_.epoch());

    const Table::Status status = table_status();
    crowded_until_ = status.crowded ? now + crowded_for : crowded_until_;
    warn_of_table(now, status);
    const bool crowded = now < crowded_until_;
    const bool races = epochs_.calm() && !crowded && levels_.crowded().empty();
    view_changed_ |= std::exchange(draft_.races, races) != races;

    for (const PortId port : links_.mesh()) {
        if (!links_.has_room_for_position(port)) {
            continue;
        }
        if (const auto position = levels_.take_position(port, epochs_.epoch(), crowded)) {
            links_.enqueue({port}, *position);
        }
    }
}

void Bridge::publish(Effects& effects) {
    view_changed_ |= trees_.take_changed();
    if (!std::exchange(view_changed_, false)) {
        return;
    }
    links_.update_flood_tag(view_);
    // These never change: they only name the ports of paths and locks in a listing.
    for (const PortId port : links_.all() - std::exchange(named_, links_.all())) {
        for (const Location location : {path_by(port), lock_at(port)}) {
            view_.routes[index(location)].next = {port};
            effects.routes.push_back(location);
        }
    }
    auto extension = std::make_shared<View>(draft_);
    extension->trees = trees_.whole();
    view_.extension = std::move(extension);
    effects.view_changed = true;
}

void Bridge::read(Instant now, PortId port, const Message& message) {
    const PortSet along_tree = view_.tree_ports - PortSet{port};
    if (const auto* presence = std::get_if<Presence>(&message)) {
        if (presence->bridge != self_.mac && members_.hear(*presence)) {
            links_.enqueue(along_tree, message);
        }
    } else if (const auto* reject = std::get_if<PathReject>(&message)) {
        repair_.receive(now, port, *reject);
    } else if (!view_.mesh_ports.contains(port)) {
        return; // The rest keep to the turns, and this port has no direction just now.
    } else if (const auto* request = std::get_if<PathRequest>(&message)) {
        repair_.receive(now, port, *request);
    } else if (const auto* reply = std::get_if<PathReply>(&message)) {
        repair_.receive(now, port, *reply);
    } else if (const auto* notice = std::get_if<HostNotice>(&message)) {
        repair_.receive(*notice);
        host_notices_.forget_sent(notice->host);
        // Its new bridge may not have seen its last flood from here, and may be racing against those locks.
        if (table_ != nullptr && table_->has_own_lock(notice->host)) {
            epochs_.note_change();
        }
        links_.enqueue(view_.tree_ports.contains(port) ? along_tree : PortSet{}, message);
    } else {
        read_tree_news(now, port, message);
    }
}

void Bridge::read_tree_news(Instant now, PortId port, const Message& message) {
    if (const auto* request = std::get_if<TreeRequest>(&message)) {
        if (request->epoch == epochs_.epoch()) {
            trees_.receive(now, port, *request, draft_.permitted(port));
        }
    } else if (const auto* confirm = std::get_if<TreeConfirm>(&message)) {
        trees_.receive(port, *confirm);
    } else if (const auto* beacon = std::get_if<Beacon>(&message)) {
        trees_.receive(now, port, *beacon);
    }
}

void Bridge::announce(Instant now) {
    if (!epochs_.calm()) {
        return;
    }
    for (const HostKey host : host_notices_.take()) {
        links_.enqueue(view_.tree_ports, HostNotice{host});
    }
    if (table_status().multicast) {
        trees_.request(now, epochs_.epoch(), view_.mesh_ports);
    }
}

} // namespace meshtree::fastpath
