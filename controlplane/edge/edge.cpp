// The edge's inputs, and spanning tree on the host ports.
#include "edge/edge.hpp"

#include "meshtree/ethernet.hpp"
#include "stp/bpdu.hpp"
#include "stp/offers.hpp"

namespace meshtree::edge {
namespace {

/// A link that is silent for longer has left the mesh, and over any other an advert has been repeated since.
Duration time_to_be_heard(const BridgeConfig& config) {
    return slow_period + 5 * std::max(config.hello_interval, quick_period);
}

Mac destination_of(ByteView frame) {
    return Reader{frame}.mac();
}

} // namespace

bool is_edge_frame(ByteView frame) {
    const Mac destination = destination_of(frame);
    return destination == bridge_group_mac || destination == edge_group_mac ||
           destination == nearest_bridge_mac;
}

bool is_keep_alive(ByteView frame) {
    return destination_of(frame) == bridge_group_mac ? stp::is_hello(frame) : is_edge_frame(frame);
}

Edge::Edge(const BridgeConfig& config, Membership is_member, Offer offer)
    : name_{config.name}, self_{offered_id(config)}, root_{self_}, offer_{offer},
      time_to_be_heard_{time_to_be_heard(config)}, is_member_{std::move(is_member)}, entity_{config, true},
      adverts_{config.mac, config.calendar_offset} {
    for (const PortConfig& port : config.ports) {
        ports_.push_back({.config = port});
    }
    entity_.restrict_roles(all_ports());
}

void Edge::on_link(Instant now, PortId port, LinkState link) {
    Port& state = ports_[index(port)];
    if (link.up != state.link.up) {
        state = {.config = state.config, .probe_at = link.up ? now : never};
        speaking_.remove(port);
    }
    state.link = link;
    if (!link.up) {
        entity_.on_carrier_lost(port);
    }
    entity_.on_link(now, port, speaking_.contains(port) ? link : LinkState{});
    update_link_type(port);
    due_ = now;
}

void Edge::on_frame(Instant now, PortId port, ByteView frame) {
    if (!ports_[index(port)].link.up) {
        return;
    }
    due_ = now;
    if (destination_of(frame) == bridge_group_mac) {
        on_bpdu(now, port, frame);
    } else if (const auto message = decode(frame); const auto* probe = std::get_if<Probe>(&message)) {
        on_probe(now, port, *probe);
    } else if (const auto* advert = std::get_if<Advert>(&message)) {
        // The far end of a link may know before we do that it is joining.
        if (!(roles_.hosts | roles_.listening).contains(port) &&
            adverts_.receive(now, port, *advert, is_member_)) {
            entity_.tree().propagate_topology_change();
            news_.topology_change = true;
        }
    } else {
        ++malformed_;
    }
    update_link_type(port);
}

void Edge::on_bpdu(Instant now, PortId id, ByteView frame) {
    Port& port = ports_[index(id)];
    const auto bpdu = entity_.on_frame(now, id, frame);
    if (!bpdu) {
        return;
    }
    // Our neighbour may have become a standard bridge, with the carrier up. If not, it proves the cable
    // again. A cable back to this switch has no such neighbour.
    const Mac sender = bpdu->message.priority.designated_bridge.mac;
    if ((roles_.mesh | roles_.unanswered).contains(id) && !port.config.declared_mesh && sender != self_.mac) {
        port.segment.forget_proof();
        port.probe_at = std::min(port.probe_at, std::max(now, port.probed_at + quick_period));
    }
    port.segment.on_bpdu(sender, !(roles_.mesh | roles_.joining).contains(id));
    if (!speaking_.contains(id)) {
        port.early_bpdu = bpdu;
        port.early_bpdu->extension = {};
        port.early_bpdu_at = now;
    }
}

/// A switch of ours is heard here only across a segment, whose traffic goes on without it.
Instant Edge::frame_count_due(PortId port) const {
    const Instant due = entity_.frame_count_due(port);
    return due == never || is_ours(entity_.tree().port_priority(port).designated_bridge.mac) ? never : due;
}

void Edge::on_command(Instant now, const Command& command) {
    entity_.on_command(now, command);
    due_ = now;
}

void Edge::reconfigure(Instant now, const BridgeConfig& config) {
    outbid_at_ = std::exchange(self_, offered_id(config)) == offered_id(config) ? outbid_at_ : never;
    ports_.resize(config.ports.size());
    for (const PortId id : all_ports()) {
        ports_[index(id)].config = config.ports[index(id)];
    }
    entity_.reconfigure(now, config);
    due_ = now;
}

void Edge::set_roles(const PortRoles& roles) {
    if (roles != roles_) {
        const PortSet fresh = (roles.mesh | roles.joining) - (roles_.mesh | roles_.joining);
        adverts_.open(fresh);
        joined_at_ = fresh.empty() ? joined_at_ : never;
        roles_ = roles;
        due_ = {};
    }
}

void Edge::set_root(Instant now, BridgeId root) {
    if (root == root_) {
        return;
    }
    if (root > root_) {
        for (const PortId port : speaking_) {
            expect_echo(now, port, root_);
        }
    }
    root_ = root;
    // Hosts can wait for the news.
    for (const PortId port : speaking_) {
        due_ = entity_.heard_bpdu(port) ? now : due_;
    }
}

void Edge::update_link_type(PortId id) {
    Port& port = ports_[index(id)];
    if (port.config.declared_mesh) {
        port.type = LinkType::point_to_point;
    } else if (port.link.up && (port.link.half_duplex || port.segment.shared())) {
        port.type = LinkType::shared;
    } else {
        port.type = port.segment.proven() ? LinkType::point_to_point : LinkType::unknown;
    }
}

Instant Edge::advance(Instant now, Effects& effects) {
    if (now < due_) {
        return due_;
    }
    stp::Tree& tree = entity_.tree();
    joined_at_ = std::min(joined_at_, now);
    follow_roles(now);
    tree.run(now);
    due_ = elect(now);
    due_ = std::min(due_, entity_.advance(now, effects));

    news_.flush = news_.flush | std::exchange(tree.news().fdb_flush, {});
    if (std::exchange(tree.news().topology_change, false)) {
        adverts_.note_topology_change(now);
        news_.topology_change = true;
    }
    const auto emit = [&](PortId port, const Advert& advert) {
        effects.frames.push_back({port, encode(ports_[index(port)].config.mac, advert)});
    };
    due_ = std::min({due_, adverts_.send(now, roles_.mesh, roles_.joining, emit), run_probes(now, effects)});

    forwarding_ = tree.forwarding() - looped_;
    learning_ = tree.learning() - tree.forwarding() - looped_;
    return due_;
}

/// Spanning tree runs on the host ports. One that heard no bridge while it listened is an edge port at once.
void Edge::follow_roles(Instant now) {
    for (const PortId id : speaking_ - roles_.hosts) {
        entity_.on_link(now, id, {});
    }
    for (const PortId id : roles_.hosts - speaking_) {
        Port& port = ports_[index(id)];
        entity_.on_link(now, id, port.link);
        const auto bpdu = std::exchange(port.early_bpdu, {});
        if (bpdu && now < port.early_bpdu_at + 3 * Duration{entity_.bridge_times().hello_time}) {
            entity_.receive(now, id, *bpdu);
        } else if (!port.segment.hears_anybody(now)) {
            entity_.assume_edge(id);
        }
    }
    speaking_ = roles_.hosts;
}

bool Edge::settled() const {
    return entity_.settled() && !waiting_ && !offers_shortcut_ && !undecided_;
}

} // namespace meshtree::edge
