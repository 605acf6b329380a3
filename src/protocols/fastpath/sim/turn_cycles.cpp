#include "protocols/fastpath/sim/turn_cycles.hpp"

#include <numeric>

namespace meshtree::sim {
namespace {

using dataplane::Form;
using dataplane::PathEntry;

const HostKey source{Mac{2}};
const HostKey destination{Mac{4}};

/// Holds one entry, for the destination, and has room for any other.
struct ImaginedTable {
    PathEntry find(HostKey key) const { return key == destination ? entry : PathEntry{}; }
    static dataplane::Written exchange(HostKey /*key*/, PathEntry /*expected*/, PathEntry /*next*/) {
        return dataplane::Written::done;
    }
    static bool full() { return true; } // So that unicast with no path is flooded, and not held.

    PathEntry entry;
};

} // namespace

Turns possible_turns(const ForwardingView& view, PortSet links, PortId ingress) {
    const fastpath::View& ways = fastpath::view_of(view);
    const fastpath::SourceTree tree{.parent = ingress, .children = links};
    Turns turns;
    const auto attempt = [&](Form form, HostKey to, PathEntry entry) {
        ImaginedTable table{entry};
        const auto decision = dataplane::decide_fastpath(view, links, table, Instant{},
                                                         {ingress, form, source, to, min_frame_size, &tree});
        turns(form, Form::plain) = turns(form, Form::plain) | decision.plain;
        turns(form, decision.form) = turns(form, decision.form) | decision.wrapped;
    };
    for (const Form form : {Form::plain, Form::marked, Form::in_tree}) {
        attempt(form, HostKey{broadcast_mac}, {});
        attempt(form, destination, {});
        for (const PortId port : links) {
            attempt(form, destination, PathEntry{}.with_path(ways, port));
            attempt(form, destination, PathEntry{}.with_lock(ways, port, false, Instant{}));
        }
    }
    // At its edge a mesh stands for one bridge, and it is the bridge's ports that must form no cycle. What
    // keeps a frame from leaving by the port that it came in by is its source's lock, which no turn shows.
    if (view.host_ports.contains(ingress)) {
        turns(Form::plain, Form::plain) = turns(Form::plain, Form::plain) - view.mesh_ports;
    }
    return turns;
}

TurnCycles::TurnCycles(Checker& checker)
    : checker_{checker}, network_{checker.network()}, turns_(network_.port_count()),
      tree_ports_(network_.size()), misled_(network_.size()), all_(network_.size()),
      visits_(network_.port_count() * Turns::forms) {
    std::iota(all_.begin(), all_.end(), 0);
}

void TurnCycles::on_turn(const Turn& turn) {
    const bool published = turn.ports_changed || turn.extension_changed;
    const bool changed = published && probe(turn.node);
    if (changed) {
        note_change(turn.node);
    }
    if (changed || !broken_.empty()) {
        look_for_cycle(broken_.empty() ? std::span<const NodeIndex>{&turn.node, 1} : all_);
    }
    if (published && !network_.is_legacy(turn.node)) {
        misled_[turn.node] = misled_[turn.node] && fastpath::view_of(network_.view(turn.node)).races;
    }
}

void TurnCycles::on_fault() {
    parts_ = components(network_);
    for (const NodeIndex node : all_) {
        if (probe(node)) {
            note_change(node);
        }
    }
    look_for_cycle(all_);
}

/// Returns whether any turn has changed.
bool TurnCycles::probe(NodeIndex node) {
    PortSet links;
    for (const PortId port : network_.running(node) ? network_.ports_up(node) : PortSet{}) {
        links.set(port, network_.port({node, port}).peer.has_value());
    }
    const ForwardingView& view = network_.view(node);
    bool changed = false;
    for (const PortId port : PortSet::first(network_.wiring().switches[node].ports.size())) {
        Turns turns;
        if (links.contains(port) && network_.is_legacy(node)) {
            turns(Form::plain, Form::plain) = network_.decide({.at = {node, port}}).plain & links;
        } else if (links.contains(port)) {
            turns = possible_turns(view, links, port);
        }
        changed |= std::exchange(turns_[network_.port_index({node, port})], turns) != turns;
    }
    const PortSet tree = (view.tree_ports | view.host_ports) & links;
    return std::exchange(tree_ports_[node], tree) != tree || changed;
}

void TurnCycles::note_change(NodeIndex node) {
    for (NodeIndex other = 0; other < network_.size(); ++other) {
        if (parts_[other] == parts_[node]) {
            misled_[other] = network_.running(other) && fastpath::view_of(network_.view(other)).races;
        }
    }
}

/// Each cycle is broken at a link on which a legacy switch's standard may loop, and the search begun again,
/// so that no other cycle can hide behind it. EdgeCycles must have counted it.
void TurnCycles::look_for_cycle(std::span<const NodeIndex> starts) {
    broken_.clear();
    while (find_cycle(starts)) {
        const auto link_of = [this](End end) { return network_.port(end).index; };
        const End end =
            std::ranges::max(track_, {}, [&](End at) { return checker_.claim_to_blame(link_of(at)); });
        if (!checker_.in_known_loop() || checker_.loop_cause_on(link_of(end)).empty()) {
            return checker_.report(fmt::format("the permitted turns form a cycle through port {} of {}",
                                               port_number(end.port), network_.name(end.node)));
        }
        broken_.push_back(link_of(end));
    }
}

/// Leaves the cycle in `track_`.
bool TurnCycles::find_cycle(std::span<const NodeIndex> starts) {
    ++search_;
    track_.clear();
    for (const NodeIndex node : starts) {
        for (const PortId port : network_.ports_up(node)) {
            for (std::size_t form = 0; form < Turns::forms; ++form) {
                if (follow({node, port}, form)) {
                    return true;
                }
            }
        }
    }
    return false;
}

/// Follows a frame that arrives at a port in some form, and returns whether it meets its own track.
bool TurnCycles::follow(End at, std::size_t form) {
    const std::size_t port = network_.port_index(at);
    Visit& visit = visits_[port * Turns::forms + form];
    if (visit.search == search_) {
        if (visit.depth) {
            track_.erase(track_.begin(), track_.begin() + *visit.depth);
        }
        return visit.depth.has_value();
    }
    visit = {search_, std::ssize(track_)};
    track_.push_back(at);
    for (std::size_t next = 0; next < Turns::forms; ++next) {
        for (const PortId exit : turns_[port].exits[form][next]) {
            const End from{at.node, exit};
            const auto& [peer, link] = network_.port(from);
            if (network_.passes(from) && std::ranges::count(broken_, link) == 0 && follow(*peer, next)) {
                return true;
            }
        }
    }
    track_.pop_back();
    visit.depth.reset();
    return false;
}

bool TurnCycles::floods(std::size_t link) const {
    const auto [a, b] = network_.wiring().links[link];
    return tree_ports_[a.node].contains(a.port) && tree_ports_[b.node].contains(b.port) &&
           network_.works(link);
}

bool TurnCycles::whole() const {
    if (std::ranges::find(misled_, true) != misled_.end()) {
        return false;
    }
    std::size_t joined = 0; // Parts, and links on the tree.
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        joined += parts_[node] == node ? 1 : 0;
    }
    for (std::size_t link = 0; link < network_.wiring().links.size(); ++link) {
        joined += floods(link) ? 1 : 0;
    }
    return joined >= network_.size();
}

} // namespace meshtree::sim
