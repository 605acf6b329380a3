// Fast path's own options.
#pragma once

#include "meshtree/time.hpp"

namespace meshtree::fastpath {

struct Config {
    Duration lock_time = std::chrono::milliseconds{500}; ///< An unconfirmed path lasts this long.
    Duration beacon_interval = std::chrono::seconds{1};
};

} // namespace meshtree::fastpath
