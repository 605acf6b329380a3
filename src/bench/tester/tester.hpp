// Runs trials: both ports send at an even rate, and each counts what the other sent. One thread does all of
// it, so send and receive times are on one clock. They are taken in software, and so include the tester's own
// drivers.
//
// A frame is timed only if it need not wait in the tester's transmit ring: it is the first of its burst, and
// the port has refused none since the ring was last seen to be drained.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "bench/tester/sequence_tracker.hpp"
#include "bench/tester/test_frame.hpp"
#include "bench/tester/trial.hpp"
#include "ports/port.hpp"
#include "runtime/pool.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::bench {

class Tester {
public:
    Tester(dataplane::Port& first, dataplane::Port& second, const dataplane::Pool& pool, std::uint32_t hosts,
           std::array<std::uint16_t, 2> vlans = {})
        : ports_{&first, &second}, sides_{{{0, vlans[0]}, {1, vlans[1]}}}, pool_{pool}, hosts_{hosts} {}

    Outcome run(const Offer& offer);
    /// Sends nothing, and discards what arrives.
    void rest(Duration time);

private:
    /// The frames that one side sends.
    struct Stream {
        std::uint64_t sent = 0;
        SequenceTracker arrived;
        dataplane::Ticks next_probe = 0;
        bool ring_full = false;
    };

    void send(unsigned side, const Offer& offer, std::uint64_t due);
    void receive(unsigned side, const Offer& offer, std::vector<Duration>& latencies);
    std::uint64_t receive_drops() const;

    std::array<dataplane::Port*, 2> ports_;
    std::array<Side, 2> sides_;
    const dataplane::Pool& pool_;
    std::uint32_t hosts_;
    std::uint16_t trial_ = 0;
    dataplane::Ticks probe_gap_ = 0;
    std::array<Stream, 2> streams_;
};

} // namespace meshtree::bench
