// Which of the VIDs on offer to hold, for one root.
//
// The primary is the cheapest. Each backup is the one that leaves the fewest of the primary's links without a
// VID that avoids them. That rule alone can go round for ever, because one switch's choice changes what its
// neighbours can offer it. So a VID may displace another only a few times: after that it can still fill an
// empty place, but not make one. Displacements then run out, and without them the VIDs of each length
// stop changing in turn, from the root outwards.
#pragma once

#include <optional>
#include <unordered_map>

#include "meshtree/port.hpp"
#include "mtp/vid.hpp"

namespace meshtree::mtp {

struct HeldVid {
    SharedVid vid;
    std::optional<PortId> port; ///< Where it came from. A root's own VID has none.

    bool operator==(const HeldVid& other) const { return same(vid, other.vid) && port == other.port; }
};

struct Candidate {
    HeldVid held;
    bool from_primary = false;
    BridgeId neighbour;
};

class Selection {
public:
    explicit Selection(unsigned max_vids) : max_vids_{max_vids} {}

    /// Chooses among VIDs of one root. Returns whether anything changed.
    bool choose(std::vector<Candidate> candidates);

    /// The topology has changed, so a VID that came and went before may now be there to stay.
    void forgive() { adoptions_.clear(); }

    /// The primary comes first.
    const std::vector<HeldVid>& held() const { return held_; }

private:
    bool holds(const HeldVid& vid) const;
    bool may_displace(const HeldVid& vid) const;
    void add_backups(std::vector<HeldVid>& chosen, std::span<const Candidate> candidates) const;

    unsigned max_vids_;
    std::vector<HeldVid> held_;
    std::unordered_map<std::uint64_t, unsigned> adoptions_; // By fingerprint.
};

} // namespace meshtree::mtp
