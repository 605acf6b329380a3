#include "sim/report/milestones.hpp"

#include <algorithm>

namespace meshtree::sim {
namespace {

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
    // Where frames make their own paths, there are no routes but the ports that they may take.
    note(routes, turn.ports_changed && network_.model().traits().frames_make_paths);
}

} // namespace meshtree::sim
