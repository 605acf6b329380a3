// The output side of an MTP switch: what follows from the inputs and the timers, in the order in which each
// part depends on the one before.
#include <algorithm>

#include "host_ports.hpp"
#include "mtp/bridge.hpp"

namespace meshtree::mtp {

using namespace std::chrono_literals;

Instant Bridge::advance(Instant now, Effects& effects) {
    wake(now);
    run_port_timers(now);
    if (now >= update_at_) {
        update(now, effects);
    } else {
        send_hellos(now, effects);
    }
    deadline_ = update_at_;
    for (const Port& port : ports_) {
        deadline_ = std::min(deadline_, port.adjacency.deadline());
    }
    return deadline_ = std::max(deadline_, now);
}

void Bridge::update(Instant now, Effects& effects) {
    restart_stuck_sessions(now);
    update_tree(now);
    directory_.run_timers(now);
    follow_directory(now);
    update_record(now);
    send_hellos(now, effects);
    // The tree's news leaves by every port before any other does.
    const auto send = [&](Stream stream) {
        for (const PortId port : view_.mesh_ports) {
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
    routing_.update(directory_, news, vsat_.feeds().in_service(), view_.routes, changed_routes_);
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
    const auto at_rest = [](const Port& port) {
        return port.role != Role::listening && port.role != Role::flapping && !port.adjacency.opening() &&
               std::ranges::all_of(port.channels,
                                   [](const Channel& channel) { return channel.deadline() == never; });
    };
    return hold_down_.due() == never && directory_.deadline() == never && vsat_.settled() &&
           edge_.settled() && std::ranges::all_of(ports_, at_rest);
}

PortSet Bridge::dependants() const {
    const auto parent = tree_.pvid().port;
    return (view_.tree_ports - (parent ? PortSet{*parent} : PortSet{})) | edge_.dependants();
}

void Bridge::run_port_timers(Instant now) {
    for (const PortId id : all_ports()) {
        ports_[index(id)].adjacency.run_timers(now);
        follow_adjacency(now, id);
    }
}

void Bridge::restart_stuck_sessions(Instant now) {
    for (const PortId id : PortSet{view_.mesh_ports}) {
        Port& port = ports_[index(id)];
        if (std::ranges::any_of(port.channels, &Channel::stuck) || vsat_.outrun(id)) {
            log(Notice::Level::warning,
                fmt::format(
                    "port {}: the neighbour does not keep up; check that the link passes {}-byte frames",
                    port_number(id), max_protocol_frame_size));
            port.adjacency.restart(now);
            follow_adjacency(now, id);
        }
    }
}

void Bridge::update_tree(Instant now) {
    const Tree::Change change = tree_.update(now);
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
        ++counters_.records_outbid;
        outbid_ = true;
        hold_down_.note_change(now, false);
        if (counters_.records_outbid % 64 == 4) { // Once is a restart with the clock set back.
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
        neighbours.push_back(ports_[index(port)].adjacency.neighbour()->bridge.mac);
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

void Bridge::send_hellos(Instant now, Effects& effects) {
    for (const PortId port : all_ports()) {
        Adjacency& adjacency = ports_[index(port)].adjacency;
        if (auto hello = adjacency.take_hello(now)) {
            hello->clock = clock_.read(now);
            effects.frames.push_back({port, encode(adjacency.config().mac, *hello)});
            ++counters_.hellos_sent;
        }
    }
}

void Bridge::send_segments(Instant now, PortId port, Stream stream, Effects& effects) {
    const Adjacency& adjacency = ports_[index(port)].adjacency;
    Channel& channel = ports_[index(port)].channel(stream);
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
    counters_.retransmissions +=
        channel.transmit(now, [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView messages) {
            const SegmentHeader header{adjacency.session(), adjacency.neighbour()->session, stream, sequence,
                                       acknowledged};
            effects.frames.push_back({port, encode(adjacency.config().mac, header, messages)});
            ++counters_.segments_sent;
        });
}

void Bridge::warn_of_full_table(Instant now) {
    const std::uint64_t refusals = vsat_.counters().refused + counters_.switches_refused;
    if (refusals == refusals_logged_ || now < warn_after_) {
        return;
    }
    refusals_logged_ = refusals;
    warn_after_ = now + 10s;
    log(Notice::Level::warning,
        counters_.switches_refused > 0
            ? fmt::format("the mesh has more than {} switches; frames to the others are flooded",
                          max_switches)
            : full_table_warning(vsat_.size()));
}

Instant Bridge::next_update(Instant now) const {
    Instant next = std::min({tree_.deadline(), edge_due_, directory_.deadline(), vsat_.deadline(now),
                             directory_.published() ? hold_down_.due() : never});
    for (const Port& port : ports_) {
        for (const Channel& channel : port.channels) {
            next = std::min(next, channel.deadline());
        }
    }
    return next;
}

} // namespace meshtree::mtp
