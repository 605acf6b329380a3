// How many hosts of a table are at each port and each other switch. A full table makes room at the place that
// has most, so that one port's flood of addresses cannot keep the others' hosts out.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "meshtree/host.hpp"

namespace meshtree {

class Occupancy {
public:
    /// The same for every generation of a port.
    static Location place_of(Location location) {
        return is_local(location) ? local_location(port_of(location), 0) : location;
    }

    void add(Location location) {
        const std::size_t place = index(place_of(location));
        hosts_.resize(std::max(hosts_.size(), place + 1));
        fullest_ = ++hosts_[place] > hosts_[fullest_] ? place : fullest_;
    }
    void remove(Location location, std::uint32_t hosts = 1) {
        hosts_[index(place_of(location))] -= hosts;
        stale_ |= index(place_of(location)) == fullest_;
    }
    std::uint32_t at(Location location) const {
        const std::size_t place = index(place_of(location));
        return place < hosts_.size() ? hosts_[place] : 0;
    }

    /// Unknown if there are no hosts.
    Location fullest() const {
        if (std::exchange(stale_, false)) {
            fullest_ = static_cast<std::size_t>(std::ranges::max_element(hosts_) - hosts_.begin());
        }
        return static_cast<Location>(fullest_);
    }
    std::optional<PortId> fullest_port() const {
        return is_local(fullest()) ? std::optional{port_of(fullest())} : std::nullopt;
    }
    /// Whether a new host there may displace one. Each time evens the places out, so no two take turns.
    bool may_displace(Location location) const { return at(fullest()) > at(location) + 1; }

private:
    std::vector<std::uint32_t> hosts_{0}; // By location.
    mutable std::size_t fullest_ = 0;
    mutable bool stale_ = false;
};

} // namespace meshtree
