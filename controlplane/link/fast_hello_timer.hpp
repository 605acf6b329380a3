// When a link's fast Hellos are overdue. How long to wait follows from the silences that the neighbour has
// come back from, so a machine that stalls, or a link that loses frames, is given more time by itself.
#pragma once

#include <algorithm>

#include "meshtree/time.hpp"

namespace meshtree::link {

class FastHelloTimer {
public:
    /// The neighbour has spoken, and is to speak again within `interval`, unless that is zero. A silence
    /// counts as `longest` at most.
    void on_heard(Instant now, Duration interval, Duration longest) {
        constexpr Duration half_life = std::chrono::seconds{10};
        if (const auto halvings = (now - longest_at_) / half_life; halvings > 0) {
            longest_silence_ /= 1 << std::min<Duration::rep>(halvings, 30);
            longest_at_ = now;
        }
        if (heard_at_ != never && now - heard_at_ > longest_silence_) {
            longest_silence_ = std::min(now - heard_at_, longest);
            longest_at_ = now;
        }
        timeout_ = std::max(interval * 7 / 2, longest_silence_ * 3 / 2);
        heard_at_ = interval > Duration{} ? now : never;
        expiry_ = running() ? now + timeout_ : never;
    }

    /// Other frames show that the neighbour was still sending then.
    void on_alive(Instant then) { expiry_ = running() ? std::max(expiry_, then + timeout_) : never; }

    /// This switch did not run for a while, and that time is not the neighbour's silence.
    void extend(Duration stall) {
        if (running()) {
            heard_at_ += stall;
            expiry_ += stall;
        }
    }

    void stop() { heard_at_ = expiry_ = never; }

    bool running() const { return heard_at_ != never; }
    Instant expiry() const { return expiry_; }
    Duration timeout() const { return timeout_; }

private:
    Instant heard_at_ = never;
    Instant expiry_ = never;
    Duration timeout_{};
    Duration longest_silence_{};
    Instant longest_at_{};
};

} // namespace meshtree::link
