// The simulator's only randomness. The standard distributions differ between libraries, and a seed must give
// the same run everywhere.
#pragma once

#include <cmath>
#include <cstdint>
#include <initializer_list>

#include "base/mix.hpp"
#include "meshtree/time.hpp"

namespace meshtree::sim {

class Random {
public:
    explicit Random(std::uint64_t seed) : state_{mix(seed)} {}

    std::uint64_t next() { return mix(state_ += 0x9e37'79b9'7f4a'7c15); }
    /// From 0 to count - 1.
    std::size_t below(std::size_t count) { return next() % count; }
    /// From 0 up to but not including 1.
    double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
    bool chance(double probability) { return fraction() < probability; }

    Duration up_to(Duration most) { return Duration{below(static_cast<std::size_t>(most.count()) + 1)}; }
    Duration exponential(Duration mean) {
        return std::chrono::duration_cast<Duration>(mean * -std::log(1 - fraction()));
    }

    template <typename Value>
    Value pick(std::initializer_list<Value> values) {
        return values.begin()[below(values.size())];
    }

private:
    std::uint64_t state_;
};

} // namespace meshtree::sim
