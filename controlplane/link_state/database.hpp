// The link-state database: what each switch of the mesh says of itself, its ports and its latest events. It
// is for operators alone, and no route depends on it. Bodies mean nothing here.
//
// Records are flooded as in IS-IS on point-to-point links: the highest sequence number wins, and each link
// has one frame in flight until that is acknowledged. Nothing is refreshed, so a mesh at rest sends nothing,
// and a switch that has gone is remembered until its room is needed.
#pragma once

#include <array>
#include <map>
#include <set>
#include <utility>

#include "link/token_bucket.hpp"
#include "link_state/messages.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::link_state {

class Database {
public:
    static constexpr std::size_t events_per_switch = 256;
    static constexpr std::size_t most_bytes = 16 << 20;

    struct Entry {
        std::uint64_t sequence = 0;
        Bytes body;
        PortSet unacknowledged;
    };

    /// `incarnation` differs from one start of the switch to the next, and is not 0.
    Database(Mac self, std::uint32_t incarnation) : self_{self}, incarnation_{incarnation} {}

    /// The ports whose neighbours keep one too. A new one is sent everything.
    void set_neighbours(PortSet ports);
    /// Does nothing if the body is as it was. The calendar time makes a good `least_sequence`.
    void originate(std::uint64_t id, Bytes body, std::uint64_t least_sequence);
    void receive(Instant now, PortId port, const Update& update, std::vector<OutgoingFrame>& frames);
    /// Returns when to call again.
    Instant transmit(Instant now, std::vector<OutgoingFrame>& frames);

    const std::map<Key, Entry>& entries() const { return entries_; }
    /// The records of switches and ports that have changed since the last call.
    std::set<Key> take_changes() { return std::exchange(changes_, {}); }
    /// Events are refused from then on, and all else at `most_bytes`.
    bool crowded() const { return bytes_ > most_bytes * 3 / 4; }
    void forget(Mac origin);

private:
    using Place = std::map<Key, Entry>::iterator;

    struct Neighbour {
        std::uint32_t incarnation = 0;
        Key cursor; // The next frame begins here, so that no record starves.
        Instant sent_at{};
        unsigned timeouts = 0; // Frames sent since the last acknowledgement.
    };

    bool accept(Instant now, PortId port, const Record& record);
    void store(const Record& record, PortSet ports);
    void queue(Entry& entry, PortSet ports);
    void queue_all(PortSet ports);
    Place erase(Place place);
    Update next_update(PortId port);

    Mac self_;
    std::uint32_t incarnation_;
    std::map<Key, Entry> entries_;
    std::size_t bytes_ = 0;
    std::set<Key> changes_;
    PortSet ports_;
    PortSet busy_; // Some record may be unacknowledged there.
    std::array<Neighbour, max_ports> neighbours_;
    auth::TokenBucket corrections_;
};

} // namespace meshtree::link_state
