#include "mtp/routing.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::mtp {

namespace {

void prefetch(ByteView bytes) {
    for (std::size_t line = 0; line < bytes.size(); line += 64) {
        __builtin_prefetch(&bytes[line]);
    }
}

} // namespace

void Routing::move(Position position) {
    if (position != own_.position) {
        old_own_ = own_;
        own_.position = std::move(position);
        own_.moved = all_stale_ = true;
    }
}

void Routing::move_acknowledged() {
    if (old_own_) {
        old_own_.reset();
        all_stale_ = true;
    }
}

void Routing::locate(PortId port, Mac neighbour, Position position) {
    Neighbour& known = neighbours_[index(port)];
    if (!located_.contains(port) || position != known.viewpoint.position) {
        known.mac = neighbour;
        known.viewpoint.position = std::move(position);
        known.viewpoint.moved = all_stale_ = true;
        located_.add(port);
    }
}

void Routing::set_cost(PortId port, LinkCost cost) {
    all_stale_ |= std::exchange(neighbours_[index(port)].cost, cost) != cost;
}

void Routing::close(PortId port) {
    located_.remove(port);
}

void Routing::update(const Directory& directory, const Directory::News& news, PortSet usable,
                     std::vector<Route>& routes, std::vector<Location>& changed) {
    const PortSet before = std::exchange(in_use_, usable & located_);
    const bool all = std::exchange(all_stale_, false) || before != in_use_;
    if (!all && news.changed.empty() && news.confirmed.empty()) {
        return;
    }
    const auto& entries = directory.entries();
    routes.resize(first_remote_location + entries.size());
    measure(entries, news.changed);

    const auto refresh = [&](std::size_t place) {
        const Route route = find_route(entries[place], place);
        if (Route& published = routes[index(remote_location(place))]; published != route) {
            published = route;
            changed.push_back(remote_location(place));
        }
    };
    for (std::size_t place = 0; all && place < entries.size(); ++place) {
        refresh(place);
    }
    std::ranges::for_each(news.changed, refresh);
    std::ranges::for_each(news.confirmed, refresh);
}

/// Brings the distances up to date: from every viewpoint to each changed record, and from each viewpoint that
/// has moved to every record.
void Routing::measure(const std::vector<Directory::Entry>& entries, std::span<const SwitchIndex> changed) {
    using Viewpoints = boost::container::static_vector<Viewpoint*, max_ports + 2>;
    Viewpoints moved;
    Viewpoints still;
    const auto sort = [&](Viewpoint& viewpoint) {
        viewpoint.distances.resize(entries.size(), unreachable);
        (std::exchange(viewpoint.moved, false) ? moved : still).push_back(&viewpoint);
    };
    sort(own_);
    if (old_own_) {
        sort(*old_own_);
    }
    for (const PortId port : located_) {
        sort(neighbours_[index(port)].viewpoint);
    }

    const auto measure_to = [&](std::size_t place, const Viewpoints& from) {
        const auto record = read_record(entries[place].body);
        for (Viewpoint* viewpoint : from) {
            viewpoint->distances[place] = record ? viewpoint->position.distance_to(*record) : unreachable;
        }
    };
    for (const SwitchIndex place : changed) {
        measure_to(place, still);
    }
    for (std::size_t place = 0; !moved.empty() && place < entries.size(); ++place) {
        prefetch(entries[std::min(place + 4, entries.size() - 1)].body);
        measure_to(place, moved);
    }
}

Route Routing::find_route(const Directory::Entry& destination, std::size_t place) const {
    if (place == own_index || destination.gone || destination.body.empty()) {
        return {};
    }
    const PathCost own = std::min(own_.distances[place], old_own_ ? old_own_->distances[place] : unreachable);

    Route route;
    PathCost best = unreachable;
    for (const PortId port : in_use_) {
        const Neighbour& neighbour = neighbours_[index(port)];
        const bool arrived = neighbour.mac == destination.mac;
        const PathCost distance = arrived ? 0 : neighbour.viewpoint.distances[place];
        // Between equals the address decides, which gives one of the two an alternate.
        const bool downhill =
            distance != unreachable && std::pair{distance, neighbour.mac} < std::pair{own, self_};
        if (!arrived && !(downhill && destination.holders.contains(port))) {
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
