// The trees that bridges set up for their hosts' multicast.
//
// A tree request races as a broadcast does, and each bridge joins by the first copy. Every copy is answered:
// a later one at once, and the first when the bridge's own have been. So the root knows when its tree is
// whole, and uses it only then. A tree stays as it is until the epoch ends or the beacons stop.
#pragma once

#include <map>
#include <utility>

#include "fastpath/members.hpp"
#include "meshtree/fastpath/view.hpp"

namespace meshtree::fastpath {

class SourceTrees {
public:
    SourceTrees(Mac self, std::chrono::milliseconds beacon_interval, TxQueue& tx_queue)
        : self_{self}, beacon_interval_{beacon_interval}, tx_queue_{tx_queue} {}

    /// Asks for this bridge's tree, unless it has in this epoch.
    void request(Instant now, Epoch epoch, PortSet ports);
    /// Gives it up.
    void withdraw();
    /// Forgets the trees of earlier epochs.
    void flush(Epoch epoch);

    /// It is of the present epoch. `onwards` is the ports that it may go on by.
    void receive(Instant now, PortId port, const TreeRequest& request, PortSet onwards);
    void receive(PortId port, const TreeConfirm& confirm);
    void receive(Instant now, PortId port, const Beacon& beacon);

    /// Returns whether a tree has been lost for want of beacons.
    bool run_timers(Instant now);
    Instant deadline() const { return std::min(beacon_at_, check_at_); }

    bool requested(Epoch epoch) const;
    /// Those whose branches beyond this bridge are whole, by root.
    const std::vector<SourceTree>& whole() const { return whole_; }
    bool take_changed() { return std::exchange(changed_, false); }

private:
    struct Tree {
        SourceTree shape;
        Epoch epoch = 0;
        PortSet awaited;
        Duration lifetime{}; // Without a beacon.
        Instant expiry = never;
    };

    void grow(Tree& tree, const TreeRequest& request, PortSet ports);
    void finish(const Tree& tree);
    void remove_whole(Mac root);

    Mac self_;
    std::chrono::milliseconds beacon_interval_;
    TxQueue& tx_queue_;
    std::map<Mac, Tree> trees_;
    std::vector<SourceTree> whole_;
    Instant beacon_at_ = never;
    Instant check_at_ = never; // No tree expires before.
    bool changed_ = false;
};

} // namespace meshtree::fastpath
