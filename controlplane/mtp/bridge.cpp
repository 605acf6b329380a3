// The input side of an MTP switch: link events, frames and hosts, each handed to the part that it concerns.
#include "mtp/bridge.hpp"

#include "offers.hpp"

namespace meshtree::mtp {
namespace {

using namespace std::chrono_literals;

// Nothing waits for the tree's acknowledgements, so they keep out of the way of a failover.
constexpr Duration tree_patience = 1ms;
// A part-filled segment waits for the last one's acknowledgement, so this also sets the size of batches.
constexpr Duration table_patience = 250us;

} // namespace

Bridge::Bridge(const BridgeConfig& config)
    : name_{config.name}, self_{offered_id(config)}, hello_interval_{config.hello_interval},
      clock_{config.calendar_offset}, tree_{self_, config.max_vids, config.ports.size()},
      directory_{config.mac, incarnation(config), config.ports.size()},
      routing_{config.mac, config.ports.size()}, vsat_{directory_, clock_, config},
      edge_{config, [this](Mac bridge) { return is_member(bridge); }}, logged_pvid_{tree_.pvid().vid} {
    for (const PortId port : PortSet::first(config.ports.size())) {
        ports_.push_back({.adjacency{self_, config, port}});
    }
}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    wake(now);
    update_at_ = now;
    self_ = offered_id(config);
    tree_.reconfigure(self_, config.ports.size());
    directory_.set_port_count(config.ports.size());
    routing_.set_port_count(config.ports.size());
    vsat_.feeds().set_port_count(config.ports.size());
    edge_.reconfigure(now, config);
    for (const PortId port : PortSet::first(config.ports.size()) - all_ports()) {
        ports_.push_back({.adjacency{self_, config, port}});
    }
    for (const PortId port : all_ports()) {
        ports_[index(port)].adjacency.reconfigure(now, self_, config);
        follow_terms(now, port);
    }
}

void Bridge::on_link(Instant now, PortId port, LinkState link) {
    wake(now);
    update_at_ = now;
    edge_.on_link(now, port, link);
    ports_[index(port)].adjacency.on_link(now, link);
    follow_adjacency(now, port);
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    wake(now);
    Adjacency& adjacency = ports_[index(port)].adjacency;
    if (edge::is_edge_frame(frame)) {
        update_at_ = now;
        edge_.on_frame(now, port, frame);
        return follow_adjacency(now, port);
    }
    const auto decoded = decode(frame);
    if (const auto* defect = std::get_if<Defect>(&decoded)) {
        ++counters_.defects.at(static_cast<std::size_t>(*defect));
    } else if (adjacency.role() == Role::down || adjacency.config().declared_host) {
        ++counters_.frames_ignored;
    } else if (const auto* hello = std::get_if<Hello>(&decoded)) {
        ++counters_.hellos_received;
        const std::optional<Hello> last = adjacency.neighbour();
        adjacency.on_hello(now, *hello, edge_.time_to_join());
        follow_adjacency(now, port);
        if (last && (last->bridge != hello->bridge || last->cost != hello->cost)) {
            follow_terms(now, port);
        }
        if (adjacency.role() == Role::mt) {
            clock_.observe(now, hello->clock);
        }
    } else {
        on_segment(now, port, std::get<Segment>(decoded));
    }
}

Instant Bridge::frame_count_due(PortId port) const {
    return std::min(ports_[index(port)].adjacency.frame_count_due(), edge_.frame_count_due(port));
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    wake(now);
    update_at_ = now;
    return ports_[index(port)].adjacency.on_frame_count(now, frames) ||
           edge_.on_frame_count(now, port, frames);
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

/// If we run late, the machine may have stalled with our neighbours on it, or their Hellos may still be in a
/// queue. Only the time during which we were listening counts as their silence.
void Bridge::wake(Instant now) {
    if (now > deadline_ && now - deadline_ > hello_interval_ / 4) {
        for (Port& port : ports_) {
            port.adjacency.excuse(now - deadline_);
        }
    }
    deadline_ = never;
}

void Bridge::follow_adjacency(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    port.adjacency.set_link_type(now, edge_.link_type(id));
    const Role role = port.adjacency.role();
    if (role == port.role && port.adjacency.joining() == uses_.joining.contains(id)) {
        return;
    }
    update_at_ = now;
    uses_.listening.set(id, role == Role::listening);
    uses_.hosts.set(id, role == Role::host);
    uses_.mesh.set(id, role == Role::mt);
    uses_.joining.set(id, port.adjacency.joining());
    edge_.set_uses(uses_);
    const Role before = std::exchange(port.role, role);
    if (role == before) {
        return;
    }
    view_changed_ |= role == Role::mt || before == Role::mt;
    log_role(id, before);

    if (before == Role::mt) {
        close_session(now, id);
    }
    if (role == Role::mt) {
        open_session(id);
    }
}

/// Either end may change its ID or its cost within a session.
void Bridge::follow_terms(Instant now, PortId id) {
    if (const Port& port = ports_[index(id)]; port.role == Role::mt) {
        update_at_ = now;
        tree_.revise(now, id, port.adjacency.neighbour()->bridge, port.adjacency.cost());
        routing_.set_cost(id, port.adjacency.cost());
    }
}

void Bridge::open_session(PortId id) {
    Port& port = ports_[index(id)];
    const Hello& neighbour = *port.adjacency.neighbour();
    const LinkId link{neighbour.bridge.mac, neighbour.port,
                      static_cast<std::uint16_t>(port.adjacency.session())};
    port.channels = {Channel{tree_patience}, Channel{table_patience}, Channel{table_patience}};
    view_.mesh_ports.add(id);
    tree_.open(id, neighbour.bridge, {link, port.adjacency.cost()});
    directory_.open(id);
    routing_.set_cost(id, port.adjacency.cost());
    vsat_.feeds().open(id);
}

void Bridge::close_session(Instant now, PortId id) {
    ++counters_.neighbours_lost;
    ports_[index(id)].channels.fill(Channel{});
    view_.mesh_ports.remove(id);
    tree_.close(now, id);
    directory_.close(id);
    routing_.close(id);
    vsat_.feeds().close(id);
}

void Bridge::on_segment(Instant now, PortId id, const Segment& segment) {
    Port& port = ports_[index(id)];
    const SegmentHeader& header = segment.header;
    if (!port.adjacency.on_segment(now, header)) {
        ++counters_.frames_out_of_session;
        return;
    }
    ++counters_.segments_received;
    update_at_ = now;

    Channel& channel = port.channel(header.stream);
    const std::size_t acknowledged = channel.acknowledge(now, header.acknowledged);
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
        const Adjacency& adjacency = ports_[index(port)].adjacency;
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

} // namespace meshtree::mtp
