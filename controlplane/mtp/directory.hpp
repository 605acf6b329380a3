// The record of every switch in the mesh, and who is known to have it.
//
// A record is passed on to each neighbour that may lack it, and the highest stamp wins. Nothing is refreshed.
// A switch is gone when no chain of tree neighbours, each naming the other, leads to it.
#pragma once

#include <deque>

#include "mtp/codec.hpp"
#include "mtp/record.hpp"
#include "mtp/switch_places.hpp"

namespace meshtree::mtp {

inline constexpr SwitchIndex own_index = 0;
inline constexpr std::size_t max_switches = 16384;

static_assert(max_switches <= max_remote_locations);

class Directory {
public:
    struct Entry {
        Mac mac;
        Stamp stamp = 0;
        std::uint32_t incarnation = 0;
        std::uint8_t misses = 0; ///< Censuses in a row that did not reach it.
        bool gone = false;
        bool hosts_dropped = false; ///< It was gone, and has not been reached since.
        Bytes body;                 ///< Empty if only a VUM has named it.
        PortSet holders;            ///< The neighbours that have this record or a newer one.
        PortSet queued;
    };

    /// What has happened since the owner last cleared it.
    struct News {
        std::vector<SwitchIndex> changed;
        std::vector<SwitchIndex> confirmed; ///< A neighbour has become a holder.
        bool departures = false;
        bool returns = false;
        bool outbid = false; ///< A record in our name beats ours.
        unsigned refused = 0;
    };

    Directory(Mac self, std::uint32_t incarnation, std::size_t ports);

    void set_port_count(std::size_t ports) { feeds_.resize(ports); }
    void open(PortId port);
    void close(PortId port);

    void publish(Instant now, Stamp stamp, Bytes body);
    /// Whether every neighbour has acknowledged our own record.
    bool published() const { return (open_ - entries_[own_index].holders).empty(); }
    /// The highest stamp seen on a record in our name.
    Stamp own_stamp() const { return own_stamp_; }

    void receive(Instant now, PortId port, const SwitchRecord& record);
    void write(PortId port, Channel& channel);
    void acknowledged(PortId port, std::size_t segments);

    /// The place of a switch that a VUM names, whose record may be yet to come. Nothing if there is no room.
    std::optional<SwitchIndex> place_of_owner(Instant now, Mac mac);
    const Entry* find(Mac mac) const;
    const std::vector<Entry>& entries() const { return entries_; }

    void run_timers(Instant now);
    Instant deadline() const { return census_at_; }

    News& news() { return news_; }

private:
    struct Sent {
        SwitchIndex index;
        Stamp stamp;
        std::uint32_t incarnation;
    };
    struct Feed {
        std::deque<SwitchIndex> queue;
        std::vector<std::vector<Sent>> in_flight; // One list a segment.
    };

    std::optional<SwitchIndex> place(Mac mac);
    void enqueue(SwitchIndex place, PortSet ports);
    void confirm(SwitchIndex place, PortId port);
    void call_census(Instant now);
    std::vector<bool> reachable() const;
    void take_census(Instant now);

    std::vector<Entry> entries_;
    SwitchPlaces places_;
    std::size_t vacancies_ = 0; // At most this many are gone.
    std::vector<Feed> feeds_;   // By port.
    PortSet open_;
    Stamp own_stamp_ = 0;
    Instant census_at_ = never;
    News news_;
};

} // namespace meshtree::mtp
