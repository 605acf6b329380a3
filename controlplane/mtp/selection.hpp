// Which of the VIDs on offer to hold, for one root.
//
// The primary is the cheapest. A backup should be short and share few links with the VIDs chosen before it,
// which also shows unicast the most short cuts. Where the aim is cover, something comes before that: to leave
// the fewest of the primary's links without a VID that avoids them.
//
// Such a rule can go round for ever, because one switch's choice changes what its neighbours can offer it. So
// a VID may displace another only so many times: after that it can still fill an empty place, but not make
// one. Displacements then run out, and without them the VIDs of each length stop changing in turn, from the
// root outwards.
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
    bool may_be_backup = true;
};

class Selection {
public:
    enum class Aim : std::uint8_t { cover, short_cuts };

    Selection(unsigned max_vids, Aim aim) : max_vids_{max_vids}, aim_{aim} {}

    /// Chooses among VIDs of one root. Returns whether anything changed.
    bool choose(std::vector<Candidate> candidates);

    /// Whether choose() would leave the primary's port for another.
    bool would_move(std::span<const Candidate> candidates) const;

    /// The topology has changed, so a VID that came and went before may now be there to stay.
    void forgive() { adoptions_.clear(); }

    bool holds(const HeldVid& vid) const;

    /// The primary comes first.
    const std::vector<HeldVid>& held() const { return held_; }

private:
    bool may_displace(const HeldVid& vid) const;
    void add_backups(std::vector<HeldVid>& chosen, std::span<const Candidate> candidates) const;

    unsigned max_vids_;
    Aim aim_;
    std::vector<HeldVid> held_;
    std::unordered_map<std::uint64_t, unsigned> adoptions_; // By fingerprint.
};

} // namespace meshtree::mtp
