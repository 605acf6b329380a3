// AMSTP's own options.
#pragma once

#include <cstdint>

#include "meshtree/time.hpp"

namespace meshtree::amstp {

struct Config {
    bool nrstp = false;     ///< One BPDU for each instance.
    bool registrar = false; ///< This ABridge is an ARP server and registrar.
    Duration registration_time = std::chrono::seconds{300};
    std::uint8_t max_hops = 255;
};

} // namespace meshtree::amstp
