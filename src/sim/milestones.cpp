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
bool has_new_route(const ForwardingView& before, const ForwardingView& after) {
    const auto unchanged = [](const Route& now, const Route& was) {
        return now.next.empty() || now.next == was.next;
    };
    return !std::ranges::equal(after.routes, before.routes, unchanged);
}

} // namespace

void Milestones::on_turn(NodeIndex node, const Effects& effects, const ForwardingView& before) {
    const auto note = [this](Instant& milestone, bool reached) {
        milestone = reached ? network_.now() : milestone;
    };
    note(hosts, !effects.hosts.empty());
    note(routes, effects.view_changed && has_new_route(before, network_.view(node)));
    if (const mtp::Tree* tree = tree_of(network_, node)) {
        const Seen now{tree->pvid().vid->root().mac, fingerprint(tree->root_vids()),
                       fingerprint(tree->standby_vids())};
        const Seen seen = std::exchange(nodes_[node], now);
        note(first_vids, now.root != seen.root);
        note(all_vids, now.root_vids != seen.root_vids);
        note(standby_vids, now.standby_vids != seen.standby_vids);
    }
}

} // namespace meshtree::sim
