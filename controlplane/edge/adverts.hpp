// What every switch of a mesh has to say of its edge, flooded over the mesh ports.
//
// Only a switch with an uplink or a recent topology change says anything, so a mesh without legacy bridges is
// silent. An advert is repeated, at first quickly, and lapses when it is not. Nothing is acknowledged, so
// each switch passes an uplink's advert on many times if it is news, or if nothing else keeps it alive: while
// its origin is not yet in the same mesh.
#pragma once

#include <functional>
#include <map>

#include "edge/segment.hpp"

namespace meshtree::edge {

class Adverts {
public:
    /// Sequence numbers start from the calendar time, so that a restarted switch is believed at once.
    Adverts(Mac self, Duration calendar_offset) : own_{.origin = self}, calendar_offset_{calendar_offset} {}

    void set_uplink(Instant now, const std::optional<Uplink>& uplink);
    void note_topology_change(Instant now);
    /// Returns whether it tells of a topology change.
    bool receive(Instant now, PortId port, const Advert& advert, const std::function<bool(Mac)>& is_member);
    /// New mesh ports get everything.
    void open(PortSet ports);

    /// Forgets what has lapsed, and returns the best uplink of all. One at a switch that is still in the mesh
    /// is likely to be open, and lasts much longer.
    std::optional<Uplink> best(Instant now, const std::function<bool(Mac)>& is_member);
    bool has_uplink() const;
    /// Whether another switch has one through legacy bridges, to this root or a worse.
    bool has_uplink_to(BridgeId root) const;
    /// Since when our own uplink has been as good as it is.
    Instant uplink_since() const { return uplink_since_; }

    /// Returns when to call again.
    Instant send(Instant now, PortSet mesh, PortSet joining,
                 const std::function<void(PortId, const Advert&)>& emit);

private:
    static constexpr std::size_t max_origins = 4096;

    struct Repeats {
        PortSet ports;
        unsigned left = 0;
        Instant at{};

        void start(PortSet more);
        /// Those that are due, and when the next are.
        PortSet take(Instant now, Instant& next);
    };
    struct Entry {
        Advert advert;
        Instant heard_at;
        Instant expiry;
        PortSet pending;
        Repeats repeats;
    };

    void announce(Instant now);

    Advert own_;
    Duration calendar_offset_;
    Instant uplink_since_{};
    Instant changed_at_ = Instant::min();
    Instant sent_at_ = Instant::min();
    Instant send_at_ = never;
    Duration gap_{};
    PortSet pending_;
    Repeats repeats_;
    std::map<Mac, Entry> others_;
};

} // namespace meshtree::edge
