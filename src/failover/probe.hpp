// Numbered frames both ways between two interfaces, at a steady rate. One thread sleeps from tick to tick,
// sends, and reads what has arrived, so most of a core is left to the switches. After a stall it does not
// catch up: frames in a bunch would say nothing of the time that has passed.
#pragma once

#include <array>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "failover/outage.hpp"
#include "failover/tap.hpp"

namespace meshtree::failover {

class Probe {
public:
    struct Side {
        Tap& tap;
        Mac mac;
    };

    Probe(const std::array<Side, 2>& sides, std::span<const Traffic> kinds, Duration interval);

    /// Waits until every stream has run for `calm` from now on with nothing amiss. False if `give_up`, which
    /// is asked now and then, says so first.
    bool await_calm(Duration calm, const std::function<bool()>& give_up) const;

    /// What has happened since the last call.
    std::vector<Recording> take();

    std::uint32_t run() const { return run_; }
    const std::array<Side, 2>& sides() const { return sides_; }

private:
    void keep_sending(const std::stop_token& stop);
    void send_from(std::uint8_t side);
    void receive_at(std::uint8_t side);

    std::array<Side, 2> sides_;
    Duration interval_;
    std::uint32_t run_;
    mutable std::mutex mutex_;
    std::vector<Track> tracks_;
    std::jthread thread_;
};

/// For Probe::await_calm(). It throws if the user has interrupted the program.
std::function<bool()> after(Duration patience);

} // namespace meshtree::failover
