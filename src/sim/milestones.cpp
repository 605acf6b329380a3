#include "sim/milestones.hpp"

#include <algorithm>

#include "sim/mtp_figures.hpp"

namespace meshtree::sim {
namespace {

std::uint64_t fingerprint(const std::vector<mtp::HeldVid>& vids) {
    std::uint64_t all = 0;
    for (const mtp::HeldVid& held : vids) {
        all = mix(all + held.vid->fingerprint());
    }
    return all;
}

/// The late removal of routes to a switch that has gone does not count: no frame is waiting for it.
bool has_new_route(const Turn& turn, const ForwardingView& view) {
    const auto unchanged = [&](Location location, const Route& was) {
        return view.route(location).next.empty() || view.route(location).next == was.next;
    };
    return !std::ranges::equal(turn.effects.routes, turn.old_routes, unchanged);
}

} // namespace

void Milestones::on_turn(const Turn& turn) {
    const auto note = [this](Instant& milestone, bool reached) {
        milestone = reached ? network_.now() : milestone;
    };
    const NodeIndex node = turn.node;
    note(hosts, !turn.effects.hosts.empty());
    note(routes, turn.effects.view_changed && has_new_route(turn, network_.view(node)));
    if (const mtp::Tree* tree = tree_of(network_, node);
        tree != nullptr && tree->version() != nodes_[node].version) {
        const Seen now{tree->version(), tree->pvid().vid->root().mac, fingerprint(tree->root_vids()),
                       fingerprint(tree->standby_vids())};
        const Seen seen = std::exchange(nodes_[node], now);
        note(first_vids, now.root != seen.root);
        note(all_vids, now.root_vids != seen.root_vids);
        note(standby_vids, now.standby_vids != seen.standby_vids);
    }
}

} // namespace meshtree::sim
