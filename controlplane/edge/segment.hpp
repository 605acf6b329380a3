// What lies between a port and the other ports of ours that it hears: a cable, or something more.
//
// Any switch passes a Hello on, so two of our ports would take a legacy switch for a link, and strand its
// hosts. But no switch passes on a frame to the nearest-bridge address. A port that hears probes without such
// a proof, or hears several ports, or is half duplex, is on a shared segment.
#pragma once

#include <vector>

#include "edge/messages.hpp"
#include "meshtree/time.hpp"

namespace meshtree::edge {

inline constexpr Duration quick_period = std::chrono::milliseconds{10};
inline constexpr Duration slow_period = std::chrono::milliseconds{250};
inline constexpr Duration lifetime = slow_period * 7 / 2; ///< Of what a probe or an advert says.

class Segment {
public:
    struct Neighbour {
        Probe probe; ///< Its last.
        Instant heard_at;
        bool reported = false;
    };

    void on_probe(Instant now, const Probe& probe);
    /// `suspect` is for a port that is in touch with no switch of ours, and so has no need to wait for
    /// probes.
    void on_bpdu(Mac bridge, bool suspect);

    void forget_proof() { proven_ = false; }

    bool shared() const { return crowded_ || (!proven_ && (suspect_ || unproven_ >= enough_probes)); }
    bool proven() const { return proven_; }
    bool hears_anybody(Instant now) const {
        return !neighbours_.empty() && now < neighbours_.back().heard_at + lifetime;
    }
    /// It hears probes, and cannot yet tell how they come.
    bool undecided(Instant now) const { return !proven_ && !shared() && hears_anybody(now); }
    /// It may be shared only in that one neighbour has just followed another.
    bool may_be_a_cable() const { return crowded_ && !taking_turns_; }
    /// Some bridge that is not ours speaks spanning tree here.
    bool managed() const;

    /// The one that was heard last is last.
    std::vector<Neighbour>& neighbours() { return neighbours_; }

private:
    /// That so many proofs are lost while their probes arrive is not to be believed of a cable.
    static constexpr unsigned enough_probes = 16;
    static constexpr std::size_t max_neighbours = 8;

    std::vector<Neighbour> neighbours_;
    std::optional<Mac> bridge_; // Of the last BPDU.
    unsigned unproven_ = 0;
    bool proven_ = false;
    bool suspect_ = false;
    bool crowded_ = false;
    bool taking_turns_ = false; // A port has been heard again after another.
};

} // namespace meshtree::edge
