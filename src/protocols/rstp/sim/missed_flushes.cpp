#include "protocols/rstp/sim/missed_flushes.hpp"

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/engine/names.hpp"
#include "stp/bpdu.hpp"

namespace meshtree::sim {
namespace {

bool announces_change(ByteView frame) {
    const auto decoded = stp::decode(frame);
    const auto* bpdu = std::get_if<stp::Bpdu>(&decoded);
    return bpdu != nullptr && bpdu->message.role == stp::Role::root && bpdu->message.topology_change;
}

} // namespace

MissedFlushes::MissedFlushes(const Network& network, const LoopCauses& causes)
    : network_{network}, causes_{causes}, lost_at_(network.wiring().links.size(), never),
      unheard_(network.port_count()) {
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        hosts_.push_back({network.host_port(host)});
    }
}

std::optional<Excuse> MissedFlushes::of(HostIndex host) const {
    if (std::optional<Excuse> own = hosts_[host].excuse) {
        own->until = network_.now();
        return own;
    }
    Excuse excuse{Excuse::Kind::stale_address, "BPDU lost", {}, never, network_.now()};
    const std::vector<NodeIndex> parts = components(network_);
    const NodeIndex part = parts[network_.host_port(host).node];
    for (std::size_t link = 0; link < lost_at_.size(); ++link) {
        const auto [a, b] = network_.wiring().links[link];
        if (lost_at_[link] != never && (parts[a.node] == part || parts[b.node] == part)) {
            excuse.places.insert(link_name(network_.topology(), link));
            excuse.since = std::min(excuse.since, lost_at_[link]);
        }
    }
    return excuse.places.empty() ? std::nullopt : std::optional{excuse};
}

void MissedFlushes::note_hosts_heard() {
    const auto& links = network_.wiring().links;
    bool all_heard = std::ranges::max(components(network_)) == 0;
    for (std::size_t link = 0; link < links.size(); ++link) {
        all_heard &= network_.models().back()->limit_on(link).empty();
    }
    if (!all_heard) {
        return;
    }
    for (Host& host : hosts_) {
        host.excuse.reset();
    }
    // A port whose neighbour's last BPDU was lost may pass for an edge port, which no change flushes.
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (!unheard_[network_.port_index(links[link].a)] && !unheard_[network_.port_index(links[link].b)]) {
            lost_at_[link] = never;
        }
    }
}

void MissedFlushes::excuse(HostIndex host, std::string_view cause, std::optional<std::size_t> link) {
    if (!hosts_[host].excuse) {
        const std::string place = link ? link_name(network_.topology(), *link) : network_.host_name(host);
        hosts_[host].excuse = {Excuse::Kind::stale_address, cause, {place}, network_.now()};
    }
}

void MissedFlushes::on_turn(const Turn& turn) {
    if (turn.ports_changed) {
        for (const auto& [serial, source] : in_flight_) {
            excuse(source, "frame in flight");
        }
    }
}

bool MissedFlushes::on_hop(const Frame& frame, const Hop& hop) {
    in_flight_.emplace(frame.serial, frame.source);
    if (const auto& [peer, link] = network_.port(hop.from); peer && network_.passes(hop.from)) {
        if (const std::string_view cause = network_.models().back()->loop_cause_on(link); !cause.empty()) {
            excuse(frame.source, cause, link);
        }
    }
    return true;
}

void MissedFlushes::on_fault() {
    for (HostIndex host = 0; host < hosts_.size(); ++host) {
        if (std::exchange(hosts_[host].port, network_.host_port(host)) != network_.host_port(host)) {
            excuse(host, "host moved");
        }
    }
}

void MissedFlushes::on_protocol_frame(End from, ByteView frame, Instant arrival) {
    const auto& [peer, link] = network_.port(from);
    if (!peer || Reader{frame}.mac() != bridge_group_mac) {
        return;
    }
    // A switch that is not there to hear it starts with an empty table.
    const bool lost = arrival == never && network_.state(peer->node) != Network::State::crashed;
    unheard_[network_.port_index(from)] = lost;
    // After an overtaking both ends may be root ports, and each then ignores what the other sends.
    const bool ignored = causes_.reordered(link) && announces_change(frame);
    lost_at_[link] = lost || ignored ? std::min(lost_at_[link], network_.now()) : lost_at_[link];
}

} // namespace meshtree::sim
