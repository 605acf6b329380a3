// Tells lost Hellos from a lost neighbour. A full queue drops Hellos with the data around them, but a port
// whose count of frames still rises has a sender at the far end.
//
// The count is first read when a Hello is overdue, so the frames from before a failure never delay its
// detection.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "meshtree/time.hpp"

namespace meshtree {

class Liveness {
public:
    /// The neighbour has spoken, and is to speak again after `interval`.
    void on_hello(Instant now, Duration interval) {
        // Traffic cannot stand in for ever: its sender may no longer run the protocol.
        constexpr Duration longest_silence = std::chrono::seconds{10};
        constexpr int most_hellos_lost = 32;
        interval_ = interval;
        due_ = now + interval * 3 / 2;
        give_up_at_ = now + std::max(longest_silence, most_hellos_lost * interval);
        last_.reset();
    }

    /// When on_count() is next wanted.
    Instant due() const { return due_; }

    /// If the count has risen by `least` since the last one, returns the time of that: the neighbour was
    /// still sending then.
    std::optional<Instant> on_count(Instant now, std::uint64_t frames, std::uint64_t least = 1) {
        due_ = now < give_up_at_ ? now + interval_ : never;
        const std::optional<Count> before = std::exchange(last_, Count{now, frames});
        if (before && frames >= before->frames + least && now < give_up_at_) {
            return before->at;
        }
        return std::nullopt;
    }

private:
    struct Count {
        Instant at;
        std::uint64_t frames;
    };

    Duration interval_{};
    Instant due_ = never;
    Instant give_up_at_{};
    std::optional<Count> last_;
};

} // namespace meshtree
