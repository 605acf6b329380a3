// Which bridges are in the mesh. Forwarding has no use for that, but the edge must tell ours from others.
//
// Each bridge speaks up once in each epoch, and one that has not done so soon after the calm has gone.
#pragma once

#include <map>

#include "fastpath/messages.hpp"

namespace meshtree::fastpath {

inline constexpr std::size_t max_bridges = 8192;

class Members {
public:
    /// Returns whether it is news, and so to be passed on.
    bool hear(const Presence& presence) {
        if (epochs_.size() >= max_bridges && !contains(presence.bridge)) {
            return false;
        }
        const auto [known, fresh] = epochs_.try_emplace(presence.bridge);
        if (!fresh && !is_later(presence.epoch, known->second)) {
            return false;
        }
        known->second = presence.epoch;
        return true;
    }

    void start_census(Instant now, Epoch epoch) {
        roll_ = epoch;
        closes_at_ = now + std::chrono::milliseconds{100};
    }

    /// `epoch` is the present one.
    void run(Instant now, Epoch epoch) {
        if (now >= closes_at_) {
            closes_at_ = never;
            std::erase_if(epochs_, [&](const auto& member) { return member.second - roll_ > epoch - roll_; });
        }
    }

    Instant deadline() const { return closes_at_; }
    bool contains(Mac bridge) const { return epochs_.contains(bridge); }
    /// The others, and the last epoch in which each was heard.
    const std::map<Mac, Epoch>& all() const { return epochs_; }

private:
    std::map<Mac, Epoch> epochs_;
    Epoch roll_ = 0;
    Instant closes_at_ = never;
};

} // namespace meshtree::fastpath
