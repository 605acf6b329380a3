// Next hops to each switch, free of loops at every instant although frames have no TTL.
//
// A neighbour is a next hop only if it is downhill: nearer to the destination than we are, by its VIDs. While
// records are in flight two switches could each think that of the other, so two more rules apply:
//
//  1. The neighbour is known to hold our version of the destination's record, or a newer one.
//  2. Until every neighbour has acknowledged our own new record, we are as near as the nearer of our old
//     record and our new one says, since a neighbour may be going by either.
//
// So along any path the destination's record never gets older, and while it stays the same the distance
// falls. Where no neighbour qualifies there is no route, and frames take the tree.
#pragma once

#include "meshtree/view.hpp"
#include "mtp/directory.hpp"
#include "mtp/position.hpp"

namespace meshtree::mtp {

class Routing {
public:
    Routing(Mac self, std::size_t ports) : self_{self}, neighbours_(ports) {}

    void set_port_count(std::size_t ports) { neighbours_.resize(ports); }

    /// We have published a record.
    void move(Position position);
    /// Every neighbour has it.
    void move_acknowledged();

    /// The neighbour has sent its own record. One that came by way of other switches would not do for rule 2.
    void locate(PortId port, Mac neighbour, Position position);
    void set_cost(PortId port, LinkCost cost);
    void close(PortId port);

    /// Brings the routes to remote switches up to date, and notes which changed. Only `usable` ports are next
    /// hops.
    void update(const Directory& directory, const Directory::News& news, PortSet usable,
                std::vector<Route>& routes, std::vector<Location>& changed);

private:
    /// A position, and how far each switch is from it.
    struct Viewpoint {
        Position position;
        std::vector<PathCost> distances; // By place in the directory.
        bool moved = false;              // They are from its last position.
    };
    struct Neighbour {
        Mac mac;
        LinkCost cost = 0;
        Viewpoint viewpoint;
    };

    void measure(const std::vector<Directory::Entry>& entries, std::span<const SwitchIndex> changed);
    Route find_route(const Directory::Entry& destination, std::size_t place) const;

    Mac self_;
    Viewpoint own_;
    std::optional<Viewpoint> old_own_;
    std::vector<Neighbour> neighbours_; // By port.
    PortSet located_;
    PortSet in_use_;
    bool all_stale_ = false;
};

} // namespace meshtree::mtp
