// Sending probes, and acting on them. Besides telling a cable from a segment, they break the loops that
// spanning tree cannot see, through a switch that drops BPDUs: of the ports of one mesh that hear each other,
// only the best forwards: the mesh's uplink, or else the lowest.
#include "edge/edge.hpp"

namespace meshtree::edge {
namespace {

/// When the best port goes, those behind it are all set free at once, and must hear each other before they
/// open.
constexpr Duration time_to_reopen = 10 * quick_period;

} // namespace

void Edge::on_probe(Instant now, PortId id, const Probe& probe) {
    Port& port = ports_[index(id)];
    if (probe.from == identity_of(id)) {
        return;
    }
    const std::size_t known = port.segment.neighbours().size();
    port.segment.on_probe(now, probe);
    if (probe.undecided && known == 0) {
        port.probe_at = now; // The link does not open without our proof.
    } else if (probe.undecided || port.segment.undecided(now) || port.segment.neighbours().size() != known) {
        port.probe_at = std::min(port.probe_at, std::max(now, port.probed_at + quick_period));
    }
}

/// Returns when to call again.
Instant Edge::run_probes(Instant now, Effects& effects) {
    Instant next = never;
    undecided_ = false;
    for (const PortId id : all_ports()) {
        Port& port = ports_[index(id)];
        next = std::min(next, find_loop(now, id));
        undecided_ |= port.segment.undecided(now);
        if (port.type == LinkType::shared && roles_.hosts.contains(id)) {
            warn_of_segment(id, effects);
        }

        const stp::Role role = entity_.tree().role(id);
        const bool in_tree = role == stp::Role::root || role == stp::Role::designated;
        const bool active = !port.outranked && (in_tree || roles_.listening.contains(id));
        if (std::exchange(port.active, active) != active && roles_.hosts.contains(id)) {
            port.probe_at = std::min(port.probe_at, std::max(now, port.probed_at + quick_period));
        }
        if (port.probe_at == never && (roles_.listening | roles_.hosts).contains(id)) {
            port.probe_at = now;
        }
        if (now >= port.probe_at) {
            send_probe(now, id, effects);
        }
        next = std::min(next, port.probe_at);
    }
    return next;
}

/// Returns until when a better port keeps this one closed.
Instant Edge::find_loop(Instant now, PortId id) {
    Port& port = ports_[index(id)];
    const bool uplink = entity_.tree().root_port() == id;
    // Spanning tree knows of the path that probes take to an alternate port, and will know when it has gone.
    if (const stp::Tree& tree = entity_.tree();
        tree.role(id) == stp::Role::alternate && !is_ours(tree.port_priority(id).designated_bridge.mac)) {
        port.blocked_at = now;
    }
    Instant until = Instant::min();
    for (const auto& [probe, heard_at, reported] : port.segment.neighbours()) {
        if (heard_at > port.blocked_at && probe.active && (probe.uplink || probe.from < identity_of(id)) &&
            is_ours(probe.from.bridge.mac)) {
            until = std::max(until, heard_at + lifetime);
        }
    }
    if (std::exchange(port.outranked, until > now) && !port.outranked) {
        port.reopen_at = now + time_to_reopen;
    }
    port.outranked &= !uplink;
    until = std::max(until, port.reopen_at);
    looped_.set(id, until > now && !uplink);
    return until > now ? until : never;
}

void Edge::send_probe(Instant now, PortId id, Effects& effects) {
    Port& port = ports_[index(id)];
    const bool listening = roles_.listening.contains(id);
    const bool undecided =
        port.segment.undecided(now) || (port.type == LinkType::unknown && !roles_.hosts.contains(id));
    for (const bool proof : {true, false}) {
        const Probe probe{
            identity_of(id), proof, port.active, undecided, entity_.tree().root_port() == id, name_};
        effects.frames.push_back({id, encode(port.config.mac, probe)});
    }
    port.probed_at = now;
    // All ports send on the same ticks, so that an idle switch wakes once. A proven cable needs no more.
    const Duration period = listening || now < port.reopen_at ? quick_period : slow_period;
    const bool needed =
        listening || roles_.hosts.contains(id) || port.type == LinkType::shared || !port.segment.proven();
    port.probe_at = needed ? now - now.time_since_epoch() % period + period : never;
}

} // namespace meshtree::edge
