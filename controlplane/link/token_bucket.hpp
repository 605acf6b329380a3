// A rate limit that needs no timer: it keeps only the instant at which it will be full again.
#pragma once

#include <algorithm>

#include "meshtree/time.hpp"

namespace meshtree::auth {

class TokenBucket {
public:
    /// One event for each `gap`, of which `depth` may be spent in advance.
    bool take(Instant now, Duration gap, Duration depth) {
        const Instant full_at = std::max(full_at_, now) + gap;
        if (full_at > now + std::max(depth, gap)) {
            return false;
        }
        full_at_ = full_at;
        return true;
    }

private:
    Instant full_at_{};
};

} // namespace meshtree::auth
