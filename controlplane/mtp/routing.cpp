#include "mtp/routing.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::mtp {

void Routing::move(Position position) {
    if (position != position_) {
        old_position_ = std::exchange(position_, std::move(position));
        moved_ = true;
    }
}

void Routing::move_acknowledged() {
    if (old_position_) {
        old_position_.reset();
        moved_ = true;
    }
}

void Routing::locate(PortId port, Mac neighbour, LinkCost cost, Position position) {
    Neighbour& known = neighbours_[index(port)];
    if (!located_.contains(port) || position != known.position) {
        known = {neighbour, cost, std::move(position)};
        located_.add(port);
        moved_ = true;
    }
}

void Routing::close(PortId port) {
    located_.remove(port);
}

void Routing::update(const Directory& directory, const Directory::News& news, PortSet usable,
                     std::vector<Route>& routes, std::vector<Location>& changed) {
    const auto& entries = directory.entries();
    const PortSet before = std::exchange(in_use_, usable & located_);
    const bool all = std::exchange(moved_, false) || !(in_use_ - before).empty();
    const PortSet lost = before - in_use_;
    downhill_.resize(entries.size());
    routes.resize(first_remote_location + entries.size());

    stale_ = news.changed;
    for (const auto& [place, port] : news.confirmed) {
        if (downhill_[place].contains(port)) {
            stale_.push_back(place);
        }
    }
    std::ranges::sort(stale_);
    stale_.erase(std::ranges::unique(stale_).begin(), stale_.end());
    for (std::size_t place = 0; (all || !lost.empty()) && place < entries.size(); ++place) {
        if (all || !(downhill_[place] & lost).empty()) {
            stale_.push_back(static_cast<SwitchIndex>(place));
        }
    }

    for (const SwitchIndex place : stale_) {
        const Route route = find_route(entries[place], downhill_[place]);
        if (std::exchange(routes[index(remote_location(place))], route) != route) {
            changed.push_back(remote_location(place));
        }
    }
}

Route Routing::find_route(const Directory::Entry& destination, PortSet& downhill) const {
    downhill = {};
    if (destination.mac == self_ || destination.gone || destination.body.empty()) {
        return {};
    }
    const auto record = read_record(destination.body);
    const PathCost own = std::min(position_.distance_to(*record),
                                  old_position_ ? old_position_->distance_to(*record) : unreachable);

    Route route;
    PathCost best = unreachable;
    for (const PortId port : in_use_) {
        const Neighbour& neighbour = neighbours_[index(port)];
        const bool arrived = neighbour.mac == destination.mac;
        const PathCost distance = arrived ? 0 : neighbour.position.distance_to(*record);
        // Between equals the address decides, which gives one of the two an alternate.
        if (!arrived &&
            (distance == unreachable || std::pair{distance, neighbour.mac} >= std::pair{own, self_})) {
            continue;
        }
        downhill.add(port);
        if (!arrived && !destination.holders.contains(port)) {
            continue;
        }
        const PathCost total = distance + neighbour.cost;
        if (total < best) {
            best = total;
            route = {.alternates = route.alternates | route.next};
        }
        (total == best ? route.next : route.alternates).add(port);
    }
    return route;
}

} // namespace meshtree::mtp
