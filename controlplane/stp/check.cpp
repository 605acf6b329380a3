// The ranges of Table 17-1, and the relations between timers that 17.14 demands.
#include <stdexcept>

#include "stp/entity.hpp"

namespace meshtree::stp {
namespace {

using namespace std::chrono_literals;

std::int64_t whole_seconds(const char* name, Duration time, std::int64_t least, std::int64_t most) {
    if (time % 1s != 0s || time < least * 1s || time > most * 1s) {
        throw std::invalid_argument{fmt::format("spanning tree cannot have a {} of {}s; choose whole seconds "
                                                "from {}s to {}s",
                                                name, std::chrono::duration<double>{time}.count(), least,
                                                most)};
    }
    return time / 1s;
}

} // namespace

void check(const SpanningTreeConfig& config) {
    // The standard's Hello Time ends at 2 s, but its earlier editions, and bridges in use, allow 10 s.
    const std::int64_t hello_time = whole_seconds("hello time", config.hello_time, 1, 10);
    const std::int64_t max_age = whole_seconds("max age", config.max_age, 6, 40);
    const std::int64_t forward_delay = whole_seconds("forward delay", config.forward_delay, 4, 30);
    if (max_age > 2 * (forward_delay - 1)) {
        throw std::invalid_argument{fmt::format(
            "a max age of {}s is too long for a forward delay of {}s; use a max age of at most {}s, "
            "or a forward delay of at least {}s",
            max_age, forward_delay, 2 * (forward_delay - 1), (max_age + 1) / 2 + 1)};
    }
    if (max_age < 2 * (hello_time + 1)) {
        throw std::invalid_argument{fmt::format(
            "a max age of {}s is too short for a hello time of {}s; use a max age of at least {}s, "
            "or a hello time of at most {}s",
            max_age, hello_time, 2 * (hello_time + 1), max_age / 2 - 1)};
    }
    if (config.tx_hold_count < 1 || config.tx_hold_count > 10) {
        throw std::invalid_argument{
            fmt::format("the transmit hold count cannot be {}; choose from 1 to 10", config.tx_hold_count)};
    }
}

} // namespace meshtree::stp
