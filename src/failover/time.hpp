// Calendar time, as that is what the kernel stamps frames with and what the daemons' events are given in.
#pragma once

#include <chrono>

#include "meshtree/time.hpp"

namespace meshtree::failover {

using Time = std::chrono::sys_time<Duration>;

inline Time time_now() {
    return std::chrono::system_clock::now();
}

struct Period {
    Time begin;
    Time end;

    Duration length() const { return end - begin; }
};

} // namespace meshtree::failover
