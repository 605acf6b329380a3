// When to publish our record after a change.
//
// Every switch has to hear each record, so it waits until the VIDs have stopped changing. Nothing is lost by
// waiting: the tree heals without it, and carries the frames that have no route. After a failure the wait is
// short, as those frames take a detour. After anything else the old routes still work.
#pragma once

#include <algorithm>

#include "meshtree/time.hpp"

namespace meshtree::mtp {

class HoldDown {
public:
    void note_change(Instant now, bool failure) {
        using namespace std::chrono_literals;
        urgent_ |= failure;
        latest_ = std::min(latest_, now + (urgent_ ? 50ms : 200ms));
        due_ = std::min(latest_, now + (urgent_ ? 2ms : 20ms));
    }

    Instant due() const { return due_; }

private:
    bool urgent_ = false;
    Instant due_ = never;
    Instant latest_ = never;
};

} // namespace meshtree::mtp
