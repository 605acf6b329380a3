#include "mtp/bridge.hpp"

#include <algorithm>
#include <stdexcept>

#include "hosts/host_ports.hpp"
#include "meshtree/hold.hpp"
#include "stp/offers.hpp"

namespace meshtree::mtp {
namespace {

using namespace std::chrono_literals;

unsigned checked_max_vids(const Config& config) {
    if (config.max_vids < 1 || config.max_vids > vid_limit) {
        throw std::invalid_argument{
            fmt::format("a switch cannot hold {} VIDs; choose from 1 to {}", config.max_vids, vid_limit)};
    }
    return config.max_vids;
}

} // namespace

Bridge::Bridge(const BridgeConfig& config)
    : name_{config.name}, self_{offered_id(config)},
      max_vids_{checked_max_vids(config.options.get<Config>())}, clock_{config.calendar_offset},
      links_{self_, config}, tree_{self_, max_vids_, config.ports.size()},
      directory_{config.mac, link::incarnation(config), config.ports.size()},
      routing_{config.mac, config.ports.size()}, vsat_{directory_, clock_, config},
      edge_{config, [this](Mac bridge) { return is_member(bridge); }}, logged_pvid_{tree_.pvid().vid} {}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    links_.wake(now);
    update_at_ = now;
    self_ = offered_id(config);
    tree_.reconfigure(self_, config.ports.size());
    directory_.set_port_count(config.ports.size());
    routing_.set_port_count(config.ports.size());
    vsat_.feeds().set_port_count(config.ports.size());
    edge_.reconfigure(now, config);
    links_.reconfigure(now, self_, config);
    view_changed_ |= links_.update_flood_tag(view_);
    for (const PortId port : links_.all()) {
        follow_terms(now, port);
    }
}

void Bridge::on_link(Instant now, PortId port, LinkState link) {
    links_.wake(now);
    update_at_ = now;
    edge_.on_link(now, port, link);
    links_[port].on_link(now, link);
    follow_adjacency(now, port);
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    links_.wake(now);
    const Adjacency& adjacency = links_[port];
    if (edge::is_edge_frame(frame)) {
        update_at_ = now;
        edge_.on_frame(now, port, frame);
        return follow_adjacency(now, port);
    }
    const auto decoded = decode(frame);
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++counters_.defects.at(static_cast<std::size_t>(*defect));
    } else if (!links_.admits(port)) {
        return;
    } else if (const auto* hello = std::get_if<Hello>(&decoded)) {
        const std::optional<Hello> last = adjacency.neighbour();
        links_.on_hello(now, port, *hello, edge_.time_to_join());
        follow_adjacency(now, port);
        if (last && (last->bridge != hello->bridge || last->cost != hello->cost)) {
            follow_terms(now, port);
        }
        if (adjacency.role() == Role::mesh) {
            clock_.observe(now, hello->clock);
        }
    } else {
        on_segment(now, port, std::get<Segment>(decoded));
    }
}

Instant Bridge::frame_count_due(PortId port) const {
    return std::min(links_[port].frame_count_due(), edge_.frame_count_due(port));
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    links_.wake(now);
    update_at_ = now;
    return links_[port].on_frame_count(now, frames) || edge_.on_frame_count(now, port, frames);
}

void Bridge::on_host_seen(Instant now, HostKey host, PortId port) {
    // The report may have waited in a ring while the port changed its role.
    if ((view_.host_ports | view_.learning_ports).contains(port) && !host.mac().is_group() &&
        host.mac() != Mac{}) {
        update_at_ = now;
        vsat_.learn(now, host, port);
    }
}

void Bridge::on_host_idle(Instant now, HostKey host) {
    update_at_ = now;
    vsat_.expire(now, host);
}

void Bridge::on_command(Instant now, const Command& command) {
    update_at_ = now;
    edge_.on_command(now, command);
}

Location Bridge::location_of(Mac other) const {
    const auto* entry = directory_.find(other);
    return entry == nullptr ? Location::unknown : remote_location(entry - directory_.entries().data());
}

bool Bridge::is_member(Mac bridge) const {
    const auto* entry = directory_.find(bridge);
    return entry != nullptr && !entry->gone;
}

void Bridge::follow_adjacency(Instant now, PortId id) {
    links_[id].set_link_type(now, edge_.link_type(id));
    const bool was_joining = links_.roles().joining.contains(id);
    const std::optional<Role> before = links_.update_role(id);
    if (before || was_joining != links_[id].joining()) {
        update_at_ = now;
        edge_.set_roles(links_.roles());
    }
    if (!before) {
        return;
    }
    notices_.push_back(
        links_.role_notice(id, *before, {"an MT port"}, [this](Mac mac) { return name_of(mac); }));
    const Role role = links_[id].role();
    if (role == Role::suspect) {
        tree_.suspend(now, id);
    } else if (role == Role::mesh && before == Role::suspect) {
        tree_.resume(id);
        links_.retransmit(now, id);
    } else if (role == Role::mesh) {
        open_session(id);
    } else if (is_adjacent(*before)) {
        close_session(now, id);
    }
    view_changed_ |= std::exchange(view_.mesh_ports, links_.roles().mesh) != links_.roles().mesh;
    view_changed_ |= links_.update_flood_tag(view_);
}

/// Either end may change its ID or its cost within a session.
void Bridge::follow_terms(Instant now, PortId id) {
    if (links_.sessions().contains(id)) {
        update_at_ = now;
        tree_.revise(now, id, links_[id].neighbour()->bridge, links_[id].cost());
        routing_.set_cost(id, links_[id].cost());
    }
}

void Bridge::open_session(PortId id) {
    const Adjacency& adjacency = links_[id];
    const Hello& neighbour = *adjacency.neighbour();
    const LinkId link{neighbour.bridge.mac, neighbour.port, static_cast<std::uint16_t>(adjacency.session())};
    links_.reset_channels(id);
    if (missed_segments_.contains(id)) {
        missed_segments_.remove(id);
        links_.report_missed(id);
    }
    tree_.open(id, neighbour.bridge, {link, adjacency.cost()});
    directory_.open(id);
    routing_.set_cost(id, adjacency.cost());
    vsat_.feeds().open(id);
}

void Bridge::close_session(Instant now, PortId id) {
    links_.reset_channels(id);
    tree_.close(now, id);
    directory_.close(id);
    routing_.close(id);
    vsat_.feeds().close(id);
}

void Bridge::on_segment(Instant now, PortId id, const Segment& segment) {
    const SegmentHeader& header = segment.header;
    if (!links_.on_segment(now, id, header.session, header.heard)) {
        missed_segments_.set(id, links_[id].opening());
        return;
    }
    update_at_ = now;

    Channel& channel = links_.channel(id, header.stream);
    const std::size_t acknowledged = channel.acknowledge(now, header.acknowledged);
    if (!segment.numbered && channel.unanswered()) {
        channel.retransmit(now);
    }
    if (header.stream == Stream::switches) {
        directory_.acknowledged(id, acknowledged);
    } else if (header.stream == Stream::hosts) {
        vsat_.feeds().acknowledged(id, acknowledged);
    }
    if (segment.numbered && channel.accept(now, header.sequence)) {
        for (const Message& message : segment.messages) {
            on_message(now, id, message);
        }
    }
}

void Bridge::on_message(Instant now, PortId port, const Message& message) {
    if (const auto* offer = std::get_if<Offer>(&message)) {
        tree_.receive(port, *offer);
    } else if (const auto* withdrawal = std::get_if<Withdrawal>(&message)) {
        tree_.receive(now, *withdrawal);
    } else if (const auto* join = std::get_if<Join>(&message)) {
        tree_.receive(port, *join);
    } else if (const auto* record = std::get_if<SwitchRecord>(&message)) {
        const Adjacency& adjacency = links_[port];
        if (record->origin == adjacency.neighbour()->bridge.mac) {
            routing_.locate(port, record->origin, Position{*read_record(record->body)});
        }
        clock_.observe(now, record->stamp);
        directory_.receive(now, port, *record);
    } else if (const auto* vum = std::get_if<Vum>(&message)) {
        vsat_.receive(now, port, *vum);
    } else {
        vsat_.feeds().rewind(port);
    }
}

Instant Bridge::advance(Instant now, Effects& effects) {
    links_.wake(now);
    for (const PortId id : links_.all()) {
        links_[id].run_timers(now);
        follow_adjacency(now, id);
    }
    if (now >= update_at_) {
        update(now, effects);
    } else {
        links_.send_hellos(now, clock_.read(now), effects);
    }
    return links_.sleep_until(std::max(std::min(update_at_, links_.hello_deadline()), now));
}

void Bridge::update(Instant now, Effects& effects) {
    restart_stuck_sessions(now);
    update_tree(now, effects);
    directory_.run_timers(now);
    follow_directory(now);
    update_record(now);
    links_.send_hellos(now, clock_.read(now), effects);
    // The tree's news leaves by every port before any other does.
    const auto send = [&](Stream stream) {
        for (const PortId port : links_.sessions()) {
            send_segments(now, port, stream, effects);
        }
    };
    send(Stream::tree);
    update_edge(now, effects);
    vsat_.run_timers(now);
    send(Stream::switches);
    send(Stream::hosts);

    vsat_.install(effects.hosts);
    Directory::News& news = directory_.news();
    routing_.update(directory_, news, vsat_.feeds().in_service() & view_.mesh_ports, view_.routes,
                    changed_routes_);
    news.changed.clear();
    news.confirmed.clear();

    warn_of_full_table(now);
    effects.view_changed |= std::exchange(view_changed_, false) || !changed_routes_.empty();
    effects.routes.insert(effects.routes.end(), changed_routes_.begin(), changed_routes_.end());
    changed_routes_.clear();
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();
    update_at_ = next_update(now);
}

bool Bridge::settled() const {
    return hold_down_.due() == never && move_at_ == never && directory_.deadline() == never &&
           vsat_.settled() && edge_.settled() && links_.roles_settled() &&
           links_.channels_deadline() == never;
}

PortSet Bridge::transit_neighbours() const {
    const auto parent = tree_.pvid().port;
    return (view_.tree_ports - (parent ? PortSet{*parent} : PortSet{})) | edge_.transit_neighbours();
}

void Bridge::restart_stuck_sessions(Instant now) {
    for (const PortId id : links_.sessions()) {
        if (links_.stuck(id) || vsat_.outrun(id)) {
            notices_.push_back(Links::stuck_notice(id));
            links_[id].restart(now);
            follow_adjacency(now, id);
        }
    }
}

void Bridge::on_hold_requested(Instant now, Instant ends) {
    emptied_at_ = now < hold_ends_ ? emptied_at_ : now + Hold::brief_lead;
    hold_ends_ = ends;
}

void Bridge::update_tree(Instant now, Effects& effects) {
    const bool held = now < hold_ends_;
    const Tree::Change change =
        tree_.update(now, now >= move_at_ || (held && now >= emptied_at_) || !links_.any_loaded(now));
    if (!change.deferred) {
        move_at_ = never;
    } else if (move_at_ == never) {
        move_at_ = held ? emptied_at_ : now + Hold::brief_lead;
        effects.wants_hold = !held;
    }
    const PortSet flooding = tree_.flooding_ports();
    const bool ports_changed = std::exchange(view_.tree_ports, flooding) != flooding;
    view_changed_ |= ports_changed;
    counters_.topology_changes += ports_changed ? 1 : 0;
    if (change.vids || change.failure || ports_changed) {
        hold_down_.note_change(now, change.failure);
    }
    if (change.vids && !same(std::exchange(logged_pvid_, tree_.pvid().vid), tree_.pvid().vid)) {
        log_pvid();
    }
}

void Bridge::follow_directory(Instant now) {
    Directory::News& news = directory_.news();
    if (std::exchange(news.departures, false)) {
        vsat_.drop_departed();
    }
    if (std::exchange(news.returns, false)) {
        vsat_.feeds().request_tables();
    }
    if (std::exchange(news.outbid, false)) {
        ++counters_.records_superseded;
        outbid_ = true;
        hold_down_.note_change(now, false);
        if (counters_.records_superseded % 64 == 4) { // Once is a restart with the clock set back.
            log(Notice::Level::warning,
                fmt::format("another switch has our address {}; give one of them a new "
                            "one with --mac",
                            to_string(self_.mac)));
        }
    }
    counters_.switches_refused += std::exchange(news.refused, 0);
}

void Bridge::update_edge(Instant now, Effects& effects) {
    edge_.set_root(now, tree_.pvid().vid->root());
    edge_due_ = edge_.advance(now, effects);
    const PortSet before = view_.host_ports | view_.learning_ports;
    const PortSet open = edge_.forwarding() | edge_.learning();
    const PortSet stale = before & (edge_.take_news().flush | (before - open));
    if (stale.empty() && view_.host_ports == edge_.forwarding() && view_.learning_ports == edge_.learning()) {
        return;
    }
    view_.host_ports = edge_.forwarding();
    view_.learning_ports = edge_.learning();
    view_changed_ = true;
    for (const PortId port : before | open) {
        if (stale.contains(port)) {
            vsat_.flush(port);
        }
        set_port_location(view_, port, open.contains(port) ? vsat_.location(port) : Location::unknown,
                          changed_routes_);
    }
}

Bytes Bridge::own_record() const {
    std::vector<Mac> neighbours;
    for (const PortId port : view_.tree_ports) {
        neighbours.push_back(links_[port].neighbour()->bridge.mac);
    }
    std::vector<SharedVid> vids;
    for (const auto* held : {&tree_.root_vids(), &tree_.standby_vids()}) {
        std::ranges::transform(*held, std::back_inserter(vids), &HeldVid::vid);
    }
    return write_record(name_, neighbours, vids);
}

void Bridge::update_record(Instant now) {
    const Bytes& current = directory_.entries()[own_index].body;
    if (!current.empty()) {
        if (!directory_.published()) {
            return; // Routing keeps track of two records of ours and no more.
        }
        routing_.move_acknowledged();
        if (now < hold_down_.due()) {
            return;
        }
        hold_down_ = {};
    }
    if (Bytes record = own_record(); std::exchange(outbid_, false) || record != current) {
        routing_.move(Position{*read_record(record)});
        directory_.publish(now, clock_.after(now, directory_.own_stamp()), std::move(record));
    }
}

void Bridge::send_segments(Instant now, PortId port, Stream stream, Effects& effects) {
    Channel& channel = links_.channel(port, stream);
    switch (stream) {
    case Stream::tree:
        tree_.write(port, channel);
        break;
    case Stream::switches:
        directory_.write(port, channel);
        break;
    case Stream::hosts:
        vsat_.write(port, channel);
        break;
    }
    links_.send_segments(now, port, stream, effects);
}

void Bridge::warn_of_full_table(Instant now) {
    const std::uint64_t refusals =
        vsat_.counters().refused + vsat_.counters().displaced + counters_.switches_refused;
    if (refusals == refusals_logged_ || now < warn_after_) {
        return;
    }
    refusals_logged_ = refusals;
    warn_after_ = now + 10s;
    const Location fullest = vsat_.occupancy().fullest();
    const Mac owner =
        directory_.entries()[is_remote(fullest) ? index(fullest) - first_remote_location : own_index].mac;
    log(Notice::Level::warning,
        counters_.switches_refused > 0
            ? fmt::format("the mesh has more than {} switches; frames to the others are flooded",
                          max_switches)
            : full_table_warning(vsat_.size(), vsat_.occupancy().fullest_port(), "switch " + name_of(owner)));
}

Instant Bridge::next_update(Instant now) const {
    return std::min({tree_.deadline(), move_at_, edge_due_, directory_.deadline(), vsat_.deadline(now),
                     directory_.published() ? hold_down_.due() : never, links_.channels_deadline()});
}

} // namespace meshtree::mtp
