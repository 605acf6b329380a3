// Port Receive (17.23), Port Protocol Migration (17.24), Bridge Detection (17.25) and Port Transmit (17.26).
#include "stp/entity.hpp"

#include <utility>

#include "stp/offers.hpp"

namespace meshtree::stp {
namespace {

using namespace std::chrono_literals;
using Choice = PortConfig::Choice;

constexpr Duration migrate_time = 3s;

Times times_of(const SpanningTreeConfig& config) {
    using std::chrono::duration_cast;
    return {.max_age = duration_cast<Interval>(config.max_age),
            .hello_time = duration_cast<Interval>(config.hello_time),
            .forward_delay = duration_cast<Interval>(config.forward_delay)};
}

bool admin_edge(const PortConfig& config) {
    return config.edge == Choice::yes || (config.declared_host && config.edge != Choice::no);
}

bool auto_edge(const PortConfig& config) {
    return config.edge != Choice::no && !config.declared_mesh;
}

/// No sender can make our timers run out at once. An unknown role means a configuration BPDU (9.2.9).
Message as_recorded(Message message) {
    message.times.hello_time = std::max<Interval>(message.times.hello_time, 1s);
    message.times.forward_delay = std::max<Interval>(message.times.forward_delay, 1s);
    if (message.role == Role::disabled) {
        return {
            .priority = message.priority, .times = message.times, .topology_change = message.topology_change};
    }
    return message;
}

bool claims_root_afresh(const Message& message) {
    return message.proposal && !message.learning &&
           message.priority.root == message.priority.designated_bridge;
}

} // namespace

Entity::Entity(const BridgeConfig& config, bool quiet)
    : config_{config.spanning_tree}, quiet_{quiet}, times_{times_of(config_)},
      tree_{offered_id(config),
            {.root = offered_id(config), .times = times_},
            {},
            {.rstp_version = !config_.force_stp}},
      logged_root_{tree_.bridge()} {
    configure(config);
}

void Entity::configure(const BridgeConfig& config) {
    draining_ = config.draining;
    ports_.resize(config.ports.size());
    statuses_.resize(config.ports.size());
    for (const PortId id : all_ports()) {
        const PortConfig& port = ports_[index(id)].config = config.ports[index(id)];
        PortStatus& status = statuses_[index(id)];
        if (!status.enabled) {
            status.oper_edge = admin_edge(port);
            status.send_rstp = !config_.force_stp;
        }
        status.identifier = port_identifier(port.priority, id);
        status.restricted_tcn = port.declared_host;
        guarded_roots_.set(id, port.root_guard || port.declared_host);
    }
    if (tree_.claim().root == tree_.bridge()) { // Any other claim is the owner's.
        tree_.set_claim({.root = offered_id(config), .times = times_});
    }
    // If this bridge becomes root, its old root port is a way round that no new one makes it close.
    if (const auto port = tree_.root_port(); port && offered_id(config) < tree_.root_priority().root) {
        tree_.synchronise({*port});
    }
    tree_.reconfigure(offered_id(config), statuses_);
    restrict_roles(restricted_);
}

void Entity::reconfigure(Instant now, const BridgeConfig& config) {
    configure(config);
    for (const PortId id : all_ports()) {
        ports_[index(id)].shut &= ports_[index(id)].config.bpdu_guard;
        follow_link(now, id);
    }
}

void Entity::on_link(Instant now, PortId port, LinkState link) {
    ports_[index(port)].link = link;
    ports_[index(port)].shut &= link.up;
    follow_link(now, port);
}

void Entity::follow_link(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    PortStatus& status = statuses_[index(id)];
    const PortConfig& config = port.config;
    status.path_cost = offered_cost(config, port.link.megabits, draining_);
    status.point_to_point = config.point_to_point == Choice::automatic ? !port.link.half_duplex
                                                                       : config.point_to_point == Choice::yes;
    tree_.reselect();

    const bool enabled = port.link.up && !port.shut;
    if (std::exchange(status.enabled, enabled) == enabled) {
        return;
    }
    status.oper_edge = admin_edge(config);
    port.heard_bpdu = port.tags = false;
    port.silent_at = never;
    check_rstp(now, id);
    port.edge_delay_while = now + migrate_time;
    port.hello_when = now + config_.hello_time;
    port.tx_clear_at = {};
    if (!enabled) {
        tree_.run(now); // The carrier may be back before the next advance().
    }
}

std::optional<Bpdu> Entity::on_frame(Instant now, PortId port, ByteView frame) {
    const auto decoded = decode(frame);
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++counters_.defects.at(static_cast<std::size_t>(*defect));
        return std::nullopt;
    }
    ++counters_.bpdus_received;
    receive(now, port, std::get<Bpdu>(decoded));
    return std::get<Bpdu>(decoded);
}

void Entity::receive(Instant now, PortId port, const Bpdu& bpdu) {
    const PriorityVector& priority = bpdu.message.priority;
    PortStatus& status = statuses_[index(port)];
    const bool reflected =
        priority.designated_bridge == tree_.bridge() && priority.designated_port == status.identifier;
    if (!status.enabled || reflected) {
        return;
    }
    if (ports_[index(port)].config.bpdu_guard) {
        shut(now, port);
        return;
    }

    status.oper_edge = false;
    const bool known = std::exchange(ports_[index(port)].heard_bpdu, true);
    note_neighbour(port, bpdu, known);
    if (bpdu.tagged && !std::exchange(ports_[index(port)].tags, true)) {
        tree_.news().new_info.add(port);
    }
    ports_[index(port)].edge_delay_while = now + migrate_time;
    migrate(now, port, bpdu.type == Bpdu::Type::rst);
    if (bpdu.type == Bpdu::Type::tcn) {
        ++counters_.tcns_received;
        tree_.receive_tcn(port);
    } else {
        const Message message = as_recorded(bpdu.message);
        tree_.receive(now, port, message);
        if (message.role != Role::designated) {
            ports_[index(port)].liveness = {}; // It has no more Hellos to send.
        } else if (message.priority == tree_.port_priority(port)) {
            ports_[index(port)].liveness.on_hello(now, message.times.hello_time);
            ports_[index(port)].silent_at = now + 3 * Duration{message.times.hello_time};
        }
    }
    // 802.1D would leave a neighbour that has restarted, and kept its carrier, to wait for the next Hello.
    // Amid other news its claim has only crossed ours, and an answer would use up the hold count.
    const bool restarted = known && tree_.forwarding().contains(port) &&
                           now >= ports_[index(port)].tx_clear_at && claims_root_afresh(bpdu.message);
    if ((restarted || hastened_.contains(port)) && bpdu.message.role == Role::designated &&
        !tree_.has_received(port)) {
        tree_.news().new_info.add(port);
    }
}

Instant Entity::frame_count_due(PortId port) const {
    return tree_.has_received(port) && status(port).point_to_point ? ports_[index(port)].liveness.due()
                                                                   : never;
}

bool Entity::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    // A switch without spanning tree may lie between the two bridges. Its hosts' chatter fills no queue.
    constexpr std::uint64_t busy = 100;
    const std::optional<Instant> alive_at = ports_[index(port)].liveness.on_count(now, frames, busy);
    if (alive_at) {
        tree_.prolong(port, *alive_at);
    }
    return alive_at.has_value();
}

void Entity::hasten(PortSet ports) {
    hastened_ = ports;
    tree_.news().new_info = tree_.news().new_info | ports;
}

void Entity::shut(Instant now, PortId id) {
    ports_[index(id)].shut = true;
    ++counters_.bpdu_guard_trips;
    log(Notice::Level::warning,
        fmt::format(
            "port {}: shut by BPDU guard, as a bridge is there; it opens again when its link does, or on "
            "command",
            port_number(id)));
    follow_link(now, id);
}

void Entity::on_command(Instant now, const Command& command) {
    for (const PortId id : command.ports& all_ports()) {
        if (command.kind == Command::Kind::clear_guard) {
            ports_[index(id)].shut = false;
            follow_link(now, id);
        } else if (command.kind == Command::Kind::flush_hosts) {
            tree_.news().fdb_flush.add(id);
        } else if (status(id).enabled) {
            check_rstp(now, id);
            tree_.news().new_info.add(id);
        }
    }
}

PortSet Entity::neighbours() const {
    PortSet ports;
    for (const PortId id : all_ports()) {
        ports.set(id, heard_bpdu(id) && !status(id).oper_edge && !ports_[index(id)].config.declared_host);
    }
    return ports;
}

PortSet Entity::transit_neighbours() const {
    PortSet ports;
    for (const PortId id : tree_.forwarding()) {
        ports.set(id, tree_.role(id) == Role::designated && heard_bpdu(id));
    }
    return ports;
}

void Entity::assume_edge(PortId port) {
    statuses_[index(port)].oper_edge |= auto_edge(ports_[index(port)].config);
}

/// CHECKING_RSTP
void Entity::check_rstp(Instant now, PortId id) {
    statuses_[index(id)].send_rstp = !config_.force_stp;
    ports_[index(id)].mdelay_while = now + migrate_time;
}

/// A port is SENSING once mdelayWhile has run out, and forgets what it heard before.
void Entity::migrate(Instant now, PortId id, bool rcvd_rstp) {
    Port& port = ports_[index(id)];
    PortStatus& status = statuses_[index(id)];
    if (config_.force_stp || now < port.mdelay_while || status.send_rstp == rcvd_rstp) {
        return;
    }
    status.send_rstp = rcvd_rstp; // CHECKING_RSTP, SELECTING_STP
    port.mdelay_while = now + migrate_time;
    tree_.news().new_info.add(id);
    if (!rcvd_rstp) {
        tree_.propagate_topology_change({id}); // The neighbour could not read any that went before.
    }
    log(Notice::Level::info, fmt::format("port {}: speaks {}, as its neighbour does", port_number(id),
                                         rcvd_rstp ? "RSTP again" : "legacy STP"));
}

Instant Entity::advance(Instant now, Effects& effects) {
    do {
        tree_.run(now);
    } while (detect_edges(now));
    count_topology_change(now);
    for (const PortId id : all_ports()) {
        if (!tree_.has_received(id) && std::exchange(ports_[index(id)].silent_at, never) <= now) {
            lose_neighbour(id, "it hears no BPDUs");
        }
    }
    if (std::exchange(tree_.news().roles_or_states, false)) {
        log_changes();
    }
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();

    Instant next = tree_.deadline(now);
    for (const PortId id : all_ports()) {
        next = std::min({next, transmit(now, id, effects),
                         may_become_edge(id) ? ports_[index(id)].edge_delay_while : never});
    }
    settled_ = tree_.settled(now);
    for (const PortId id : held_) {
        settled_ &= status(id).oper_edge;
    }
    return next;
}

bool Entity::may_become_edge(PortId id) const {
    return !status(id).oper_edge && auto_edge(ports_[index(id)].config) && status(id).send_rstp &&
           tree_.proposing(id);
}

/// Returns whether a port has become an edge port.
bool Entity::detect_edges(Instant now) {
    for (const PortId id : std::exchange(tree_.news().proposed, {})) {
        ports_[index(id)].edge_delay_while =
            now + (status(id).point_to_point ? migrate_time : Duration{tree_.root_times().max_age});
    }
    bool found = false;
    for (const PortId id : all_ports()) {
        if (may_become_edge(id) && ports_[index(id)].edge_delay_while <= now) {
            found = statuses_[index(id)].oper_edge = true;
        }
    }
    return found;
}

/// Returns when the port may next have something to send.
Instant Entity::transmit(Instant now, PortId id, Effects& effects) {
    Port& port = ports_[index(id)];
    PortSet& new_info = tree_.news().new_info;
    const Role role = tree_.role(id);
    const bool regular = role == Role::designated || (role == Role::root && tree_.announces_change(now, id));
    if (role == Role::disabled || (!regular && !status(id).send_rstp)) {
        new_info.remove(id);
    }
    const bool periodic = regular && now >= port.hello_when;
    const Instant allowed_at = port.tx_clear_at - (config_.tx_hold_count - 1) * 1s;
    // If a periodic BPDU were counted, with a Hello Time of one second txCount would never fall.
    const bool counts = !periodic && !hastened_.contains(id);
    const bool held = new_info.contains(id) && counts && now < allowed_at;
    counters_.bpdus_held += held && !held_.contains(id) ? 1 : 0;
    held_.set(id, held);
    if (held) {
        return regular ? std::min(allowed_at, port.hello_when) : allowed_at;
    }

    if (periodic || new_info.contains(id)) {
        send_bpdu(now, id, effects);
        tree_.sent(id);
        new_info.remove(id);
        port.hello_when = now + config_.hello_time;
        port.tx_clear_at = counts ? std::max(port.tx_clear_at, now) + 1s : port.tx_clear_at;
    }
    return regular ? port.hello_when : never;
}

void Entity::send_bpdu(Instant now, PortId id, Effects& effects) {
    const Port& port = ports_[index(id)];
    Bpdu bpdu{.message = tree_.message(now, id)};
    if (!status(id).send_rstp) {
        bpdu.type = tree_.role(id) == Role::root ? Bpdu::Type::tcn : Bpdu::Type::configuration;
        bpdu.version = stp_version;
    }
    effects.frames.push_back({id, encode(port.config.mac, bpdu)});
    if (port.tags) {
        bpdu.tagged = true;
        effects.frames.push_back({id, encode(port.config.mac, bpdu)});
    }
    ++counters_.bpdus_sent;
    counters_.tcns_sent += bpdu.type == Bpdu::Type::tcn ? 1 : 0;
}

/// As in 14.8.1.1: the times that some port began to announce a change while none was.
void Entity::count_topology_change(Instant now) {
    bool announcing = false;
    for (const PortId id : all_ports()) {
        announcing |= tree_.announces_change(now, id);
    }
    counters_.topology_changes += announcing && !announcing_ ? 1 : 0;
    announcing_ = announcing;
}

} // namespace meshtree::stp
