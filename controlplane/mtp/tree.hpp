// The meshed trees: VIDs offered, held and withdrawn, and the ports that flood.
//
// A switch holds VIDs of two roots. The root is the lowest bridge ID that it has a path to. The standby is
// the lowest that it has a path to without the root, so it is the switch that would be elected if the root
// were gone, also where the root's loss would split the mesh. There is no election beyond this: when the last
// VID of the root is withdrawn, the standby's tree is the best one left, and is already built.
#pragma once

#include <array>
#include <map>

#include "mtp/agreement.hpp"
#include "mtp/codec.hpp"
#include "mtp/record.hpp"
#include "mtp/selection.hpp"

namespace meshtree::mtp {

class Tree {
public:
    Tree(BridgeId self, unsigned max_vids, std::size_t ports);

    /// There may be more ports than before.
    void reconfigure(BridgeId self, std::size_t ports);

    /// `hop` is the link as it will stand in the VIDs that come over it.
    void open(PortId port, BridgeId neighbour, Hop hop);
    void close(Instant now, PortId port);
    /// A suspect link is withdrawn and floods nothing, but its offers and its agreement go on.
    void suspend(Instant now, PortId port);
    void resume(PortId port);
    /// If the neighbour's ID or the link's cost has changed, all that was derived from the old is withdrawn.
    void revise(Instant now, PortId port, BridgeId neighbour, LinkCost cost);

    void receive(PortId port, const Offer& offer);
    void receive(Instant now, const Withdrawal& withdrawal);
    void receive(PortId port, const Join& join);

    struct Change {
        bool vids = false;
        bool failure = false;  ///< A link has been lost, here or on a path to here.
        bool deferred = false; ///< Nothing was chosen, as the PVID would have left a port that still works.
    };
    /// Chooses VIDs from what has been received. Only if it `may_move` does it leave a PVID for a better one.
    Change update(Instant now, bool may_move = true);
    Instant deadline() const { return std::min(forget_at_, refill_at_); }

    /// Sends the neighbour whatever it has yet to hear.
    void write(PortId port, Channel& channel);

    /// Of the root and of the standby, each with its primary first. The root itself has no standby VIDs.
    const std::vector<HeldVid>& root_vids() const { return root_.held(); }
    const std::vector<HeldVid>& standby_vids() const { return standby_.held(); }
    const HeldVid& pvid() const { return root_vids().front(); }

    /// Changes whenever the VIDs do.
    std::uint64_t version() const { return version_; }

    /// The ports that this end has open for floods.
    PortSet flooding_ports() const { return flooding_; }

private:
    struct Neighbour {
        BridgeId id;
        Hop hop;
        std::array<SharedVid, max_held_vids> offers{}; // As we would hold them.
        std::array<bool, max_held_vids> dead{};        // Crosses a failed link.
        std::array<SharedVid, max_held_vids> sent{};
        Agreement agreement;
    };

    struct Failure {
        Instant forget_at;
        bool planned = false;
    };

    bool pvid_stands() const;
    bool crosses_failed_link(const SharedVid& vid) const;
    void review_offers();
    void rename_link(Neighbour& neighbour);
    std::vector<Candidate> candidates(std::optional<Mac> without) const;
    SharedVid offer_for(const Neighbour& neighbour, std::size_t slot) const;

    BridgeId self_;
    SharedVid own_vid_;
    std::vector<std::unique_ptr<Neighbour>> neighbours_; // By port.
    PortSet open_;
    PortSet suspended_;
    PortSet untold_; // Yet to be offered the present VIDs, or to be answered.
    Selection root_;
    Selection standby_;
    std::uint64_t version_ = 0;
    PortSet flooding_;
    PortSet unreviewed_; // May have to open or close.
    bool reselect_ = true;
    bool withdrawn_ = false;
    bool failure_ = false; // One of those withdrawals was not planned.
    std::map<LinkId, Failure> failed_links_;
    Instant forget_at_ = never;
    Instant refill_at_ = never;
};

} // namespace meshtree::mtp
