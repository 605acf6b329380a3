// A VID: one path from a root to the switch that holds it.
//
// The papers' VID is the port numbers alone. Ours also names the switch at each hop, which makes the loop
// check hold for stale VIDs, shows which links two VIDs share, and lets a withdrawal name its cause.
#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "link/hello.hpp"

namespace meshtree::mtp {

inline constexpr std::size_t max_hops = 128; ///< The longest VID that fits in one frame.

using link::LinkCost;
using PathCost = std::uint32_t;

/// One direction of a link, during one spell of being up.
struct LinkId {
    Mac from;                ///< The switch nearer the root.
    std::uint8_t port = 0;   ///< Its port number.
    std::uint16_t epoch = 0; ///< Chosen by the other end, anew each time that the link comes up.

    auto operator<=>(const LinkId&) const = default;
};

struct Hop {
    LinkId link;
    LinkCost cost = 0; ///< At least 1.

    bool operator==(const Hop&) const = default;
};

/// How good a VID is; lower is better. Each hop makes it worse.
struct Rank {
    BridgeId root;
    PathCost cost = 0;

    auto operator<=>(const Rank&) const = default;
};

class Vid {
public:
    explicit Vid(BridgeId root, std::vector<Hop> hops = {});

    /// The VID that the switch at the far end of `hop` derives from this one.
    Vid extended(Hop hop) const;

    BridgeId root() const { return rank_.root; }
    Rank rank() const { return rank_; }
    std::span<const Hop> hops() const { return hops_; }
    std::uint64_t fingerprint() const { return fingerprint_; }

    /// The loop check. The holder itself does not count, unless it is the root.
    bool passes_through(Mac bridge) const;

    bool operator==(const Vid&) const = default;

private:
    std::uint64_t fingerprint_; // First, so that unequal VIDs are told apart at once.
    Rank rank_;
    std::vector<Hop> hops_;
};

using SharedVid = std::shared_ptr<const Vid>;

inline bool same(const SharedVid& a, const SharedVid& b) {
    return a == b || (a && b && *a == *b);
}

} // namespace meshtree::mtp
