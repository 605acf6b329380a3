// One trial of RFC 2544: both ports send at an even rate, and each counts what the other sent. One thread
// does all of it, so send and receive times are on one clock. They are taken in software, and so include the
// tester's own drivers.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "meshtree/time.hpp"
#include "ports/port.hpp"
#include "runtime/pool.hpp"

namespace meshtree::bench {

struct Offer {
    std::uint32_t size = 64;
    double rate = 0;          ///< Frames a second, each way.
    std::uint64_t frames = 0; ///< Each way.
    Duration wait{};          ///< For the last frames to arrive.
};

/// Of both ways together.
struct Outcome {
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    bool intact = false;               ///< Each frame that was sent arrived once.
    bool on_time = false;              ///< The ports took the frames at the rate, to within a hundredth.
    std::vector<Duration> latencies{}; ///< Of evenly spaced frames, a million at most.
};

class Tester {
public:
    Tester(dataplane::Port& first, dataplane::Port& second, const dataplane::Pool& pool, std::uint32_t hosts)
        : ports_{&first, &second}, pool_{pool}, hosts_{hosts} {}

    Outcome run(const Offer& offer);

private:
    /// What one side has sent, or has received.
    struct Counters {
        void add(std::uint64_t sequence);
        bool operator==(const Counters&) const = default;

        std::uint64_t frames = 0;
        std::uint64_t checksum = 0; ///< So that a duplicate cannot stand in for a lost frame.
    };

    void send(unsigned side, const Offer& offer, std::uint64_t due);
    void receive(unsigned side, const Offer& offer, std::vector<Duration>& latencies);

    std::array<dataplane::Port*, 2> ports_;
    const dataplane::Pool& pool_;
    std::uint32_t hosts_;
    std::uint16_t trial_ = 0;
    std::array<Counters, 2> sent_;
    std::array<Counters, 2> arrived_; ///< By the side that sent them.
};

} // namespace meshtree::bench
