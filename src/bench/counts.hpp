// The shared memory's counters at one moment, added up.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>

#include "bench/traffic/shared_memory.hpp"
#include "meshtree/time.hpp"

namespace meshtree::bench {

struct Counts {
    explicit Counts(const SharedMemory& shared) {
        for (std::size_t port = 0; port < shared.port_count; ++port) {
            for (std::size_t queue = 0; queue < max_queues; ++queue) {
                const std::uint64_t sent = shared.ports[port].in[queue].frames;
                in += sent;
                furthest_in[port] = std::max(furthest_in[port], sent);
                out += shared.ports[port].out[queue].frames;
                strays += shared.ports[port].out[queue].strays;
            }
        }
        time = std::chrono::steady_clock::now();
    }

    Instant time;
    std::uint64_t in = 0;
    std::uint64_t out = 0;
    std::uint64_t strays = 0;
    std::array<std::uint64_t, most_ports> furthest_in{}; ///< Of any one queue, as each has its own turn.
};

/// What came out over one or more stretches of time.
struct Output {
    void add(const Counts& from, const Counts& to) {
        frames += to.out - from.out;
        strays += to.strays - from.strays;
        time += to.time - from.time;
    }

    std::uint64_t at_right_ports() const { return frames - std::min(frames, strays); }

    std::uint64_t frames = 0;
    std::uint64_t strays = 0;
    Duration time{};
};

} // namespace meshtree::bench
