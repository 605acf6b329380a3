// The control core's copy of a host table that is learned from frames, as in a standard bridge.
//
// A flush moves a port on to its next location, which ends the routes of all its hosts at once. Their entries
// are then removed a slice at a time.
#pragma once

#include <array>

#include "hosts/host_rows.hpp"
#include "hosts/occupancy.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree {

class LearnedHosts {
public:
    explicit LearnedHosts(const BridgeConfig& config);

    /// `location` is a port's present one, or a remote one. A full table makes room as Occupancy says, and
    /// always for a host behind another switch: it may share its place here with a flood that is not its own
    /// port's.
    void learn(HostKey host, Location location, bool behind_a_bridge = false);
    void expire(HostKey host);
    /// Unknown if it has been flushed.
    Location find(HostKey host) const;

    Location location(PortId port) const { return local_location(port, generations_[index(port)]); }
    void flush(PortId port);
    /// Forgets the hosts of another switch. Until settled(), the workers may still have some.
    void flush(Location remote);

    /// Brings the view's host ports and learning ports, with their locations and routes, up to date. A port
    /// that is now neither is flushed.
    void publish(PortSet forwarding, PortSet learning, ForwardingView& view, Effects& effects);
    /// Does a slice of sweeping, and appends the writes that the workers' table is due.
    void advance(Instant now, Effects& effects);
    /// If not, advance() has more to do at once.
    bool settled() const { return unswept_ == 0; }

    std::size_t size() const { return rows_.size(); }
    std::optional<PortId> fullest_port() const { return occupancy_.fullest_port(); }
    nlohmann::json describe_counters() const;

private:
    struct Row {
        HostKey host;
        std::uint32_t flushes = 0; // Of its place, when it was learned.
        RowIndex next = no_row;
        Location location = Location::unknown;
    };

    static std::size_t place_of(Location location) { return index(Occupancy::place_of(location)); }
    bool current(const Row& row) const { return row.flushes == flushes_[place_of(row.location)]; }
    bool flush_place(Location place);
    bool displace();
    void remove(RowIndex row);

    std::size_t max_hosts_;
    HostRows<Row> rows_;
    Occupancy occupancy_;                // Of the hosts learned since each place's last flush.
    std::vector<std::uint32_t> flushes_; // By place.
    std::array<std::uint8_t, max_ports> generations_{};
    bool moved_on_ = false; // A port has a new location that the view lacks.
    std::vector<HostChange> writes_;
    RowIndex sweep_ = 0; // It goes round, so that flushes that keep coming cannot keep it from the end.
    RowIndex sweep_end_ = 0;
    RowIndex unswept_ = 0;
    std::uint64_t learned_ = 0;
    std::uint64_t moved_ = 0;
    std::uint64_t aged_ = 0;
    std::uint64_t refused_ = 0;
    std::uint64_t displaced_ = 0;
    std::uint64_t refusals_logged_ = 0;
    Instant warn_after_{};
};

} // namespace meshtree
