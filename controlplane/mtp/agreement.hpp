// When one link may carry floods. This is the whole of MTP's freedom from broadcast loops.
//
// A flooded frame crosses a link only if both ends have it open. A switch opens the port that its PVID came
// over, having closed the last one, and needs nobody's leave. It opens a port as the parent only while:
//
//  1. the neighbour's last word is that it has joined;
//  2. the neighbour said so having heard every round in which we said that we had joined it; and
//  3. our rank is no worse than any offer that the neighbour may still hold.
//
// By 2, a link is never open with a parent at both ends. A link with a child at both ends uses up both
// switches' one parent port. So a cycle of open links would have to lead from child to parent all the way
// round, and by 3 the rank would fall at each step.
//
// Rule 3 lets a child fall back on a backup in one message, and keeps children attached when a PVID improves.
#pragma once

#include <optional>
#include <vector>

#include "mtp/messages.hpp"

namespace meshtree::mtp {

class Agreement {
public:
    void hear(const Join& join) {
        heard_ = join;
        std::erase_if(offered_, [&](const Offered& offered) { return offered.round < join.heard_round; });
    }

    /// Ends a round that leaves `best` as the best VID on offer to the neighbour.
    Join say(bool joined, std::optional<Rank> best) {
        said_ = {said_.round + 1, heard_.round, joined};
        if (joined) {
            last_joined_round_ = said_.round;
        }
        if (best) {
            // An earlier offer matters only while it is the best one that the neighbour may hold.
            std::erase_if(offered_, [&](const Offered& offered) { return offered.rank >= *best; });
            if (offered_.size() == max_remembered) {
                // The oldest stands for the next as well. The newest must be exact: it is what remains.
                offered_[1].rank = offered_[0].rank;
                offered_.erase(offered_.begin());
            }
            offered_.push_back({said_.round, *best});
        }
        return said_;
    }

    /// Whether a round is due even if no offer has changed: a child answers each of its parent's rounds.
    bool owes_round(bool joined) const {
        return joined != said_.joined || (joined && said_.heard_round != heard_.round);
    }

    bool open_as_parent(Rank own) const {
        return heard_.joined && heard_.heard_round >= last_joined_round_ &&
               (offered_.empty() || own <= offered_.front().rank);
    }

private:
    static constexpr std::size_t max_remembered = 8;

    struct Offered {
        std::uint32_t round; // The last in which it stood.
        Rank rank;
    };

    Join heard_;
    Join said_;
    std::uint32_t last_joined_round_ = 0;
    std::vector<Offered> offered_; // Rising in both round and rank.
};

} // namespace meshtree::mtp
