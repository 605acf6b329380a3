// The control plane's VSAT: which switch has each host, agreed across the mesh.
//
// A switch claims a host with a stamp from the mesh clock, and the newest claim wins everywhere. A removal
// bears the stamp of the claim that it ends, so it cannot undo a later move. Removals are soon forgotten: if
// an old claim turns up after that, it spreads to its owner, which removes it again.
//
// The workers get another switch's claim only when every next hop has it too, and flood in the meantime. So a
// frame never passes from a switch that knows of a move to one that would send it back.
#pragma once

#include <array>

#include "hosts/occupancy.hpp"
#include "mtp/vum_feeds.hpp"

namespace meshtree::mtp {

class Vsat {
public:
    struct Counters {
        std::uint64_t learned = 0;
        std::uint64_t moved = 0;
        std::uint64_t aged = 0;
        std::uint64_t refused = 0; ///< For want of room.
        std::uint64_t displaced = 0;
    };

    Vsat(Directory& directory, const MeshClock& clock, const BridgeConfig& config);

    void learn(Instant now, HostKey host, PortId port);
    void expire(Instant now, HostKey host);

    /// Where the hosts of a port are learned.
    Location location(PortId port) const { return local_location(port, generations_[index(port)]); }
    /// Forgets the hosts of a port.
    void flush(PortId port);
    /// Forgets the hosts of the switches that the directory has as gone.
    void drop_departed() { start_sweep(); }

    void receive(Instant now, PortId port, const Vum& vum);
    void write(PortId port, Channel& channel) { feeds_.write(port, channel, table_, directory_); }
    VumFeeds& feeds() { return feeds_; }
    /// The neighbour takes changes more slowly than they come, and is a whole table behind.
    bool outrun(PortId port) const { return feeds_.backlog(port) > 2 * row_limit_; }

    /// Does a slice of sweeping and expiry.
    void run_timers(Instant now);
    /// Appends the writes that the workers' table is due.
    void install(std::vector<HostChange>& changes);
    Instant deadline(Instant now) const;

    bool settled() const { return unswept_ == 0 && !feeds_.busy() && !wants_tables(); }
    std::size_t size() const { return live_; }
    const Occupancy& occupancy() const { return occupancy_; }
    const Counters& counters() const { return counters_; }

private:
    using State = ClaimRow::State;

    struct Expiry {
        RowIndex row;
        ChangeNumber change;
        Instant at;
    };

    void receive(Instant now, PortId port, SwitchIndex owner, const HostClaim& claim);
    bool find_room(Instant now, HostKey host, RowIndex& row, Location place);
    void displace(Instant now);
    void recount(ClaimRow& row);
    void keep_briefly(Instant now, RowIndex row);
    RowIndex take_row(HostKey host, bool to_live);
    void forget_oldest();
    void change(Instant now, RowIndex row, State state, std::optional<PortId> from);
    void set_state(ClaimRow& row, State state);
    void set_installed(ClaimRow& row, Location location);
    void start_sweep() { unswept_ = sweep_end_ = table_.end(); }
    void sweep(Instant now);
    void drop_if_departed(Instant now, RowIndex row);
    bool wants_tables() const;

    Directory& directory_;
    const MeshClock& clock_;
    std::size_t max_hosts_;
    std::size_t row_limit_;
    ClaimTable table_;
    VumFeeds feeds_;
    std::size_t live_ = 0;
    Occupancy occupancy_;
    std::array<std::uint8_t, max_ports> generations_{};
    PortSet populated_; // Hosts have been learned since the last flush.
    std::vector<HostChange> writes_;
    std::deque<Expiry> expiries_;
    Instant expire_at_ = never;
    RowIndex sweep_ = 0; // It goes round, so that a port that keeps flapping cannot keep it from the end.
    RowIndex sweep_end_ = 0;
    RowIndex unswept_ = 0;
    bool incomplete_ = false; // A claim was turned away.
    Instant request_after_ = Instant::min();
    unsigned requests_ = 0; // In a row.
    Counters counters_;
};

} // namespace meshtree::mtp
