// RFC 2544's throughput (section 26.1): the highest rate at which no frame is lost, found by bisection.
#pragma once

#include <functional>

namespace meshtree::bench {

/// `passes` runs a trial at a rate. The search starts at `highest`, and ends when the rate is known to within
/// `resolution`, a share of the rate itself. It returns 0 if every trial down to `lowest` fails.
inline double search_throughput(double lowest, double highest, double resolution,
                                const std::function<bool(double)>& passes) {
    double good = 0;
    double bad = highest;
    double rate = highest;
    while (rate >= lowest && bad - good > good * resolution) {
        (passes(rate) ? good : bad) = rate;
        rate = (good + bad) / 2;
    }
    return good;
}

} // namespace meshtree::bench
