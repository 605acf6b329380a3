// How the whole mesh gets over a change in any link.
//
// A change anywhere can leave locks everywhere waiting for floods that no longer come that way. So the bridge
// that sees it starts a new epoch, which spreads to all. From then on broadcasts keep to RSTP's tree, which
// needs no locks. When nothing more has happened for a while, each bridge ends its locks, and a while after
// that, when all have done so, broadcasts race again. Paths are not touched.
//
// A bridge keeps its locks until its workers have caught up. After a stall their queues hold copies of old
// floods, which only those locks keep from being forwarded again.
#pragma once

#include "fastpath/messages.hpp"

namespace meshtree::fastpath {

class Epochs {
public:
    struct Steps {
        bool flush = false; ///< The locks and trees of earlier epochs are to go.
        bool calm = false;
    };

    /// Changes that come close together share an epoch.
    void note_change() { changed_ = true; }

    void hear(Instant now, Epoch epoch) {
        if (is_later(epoch, epoch_)) {
            begin(now, epoch);
        }
    }

    template <std::predicate<Epoch> CaughtUp>
    Steps run(Instant now, CaughtUp caught_up) {
        if (changed_ && now >= deadline()) {
            changed_ = false;
            begin(now, epoch_ + 1);
        }
        if (now < deadline()) {
            return {};
        }
        const bool flush = phase_ == Phase::restless;
        if (flush && !caught_up(epoch_)) {
            flush_after_ = (now - began_) * 21 / 20;
            return {};
        }
        phase_ = flush ? Phase::flushed : Phase::calm;
        return {.flush = flush, .calm = !flush};
    }

    Instant deadline() const {
        using namespace std::chrono_literals;
        if (changed_) {
            return phase_ == Phase::restless ? began_ + 5ms : began_;
        }
        return phase_ == Phase::calm ? never : began_ + (phase_ == Phase::restless ? flush_after_ : 50ms);
    }

    Epoch epoch() const { return epoch_; }
    bool calm() const { return phase_ == Phase::calm && !changed_; }

private:
    enum class Phase : std::uint8_t { restless, flushed, calm };

    void begin(Instant now, Epoch epoch) {
        epoch_ = epoch;
        began_ = now;
        flush_after_ = std::chrono::milliseconds{20};
        phase_ = Phase::restless;
    }

    Epoch epoch_ = 0;
    Instant began_{};
    Duration flush_after_{};
    Phase phase_ = Phase::calm;
    bool changed_ = false;
};

} // namespace meshtree::fastpath
