// From the fate of each numbered frame to an outage.
//
// A break runs from the sending of a frame that was lost until the next frame gets through, with any time for
// which that one was held up. Only a lost frame opens one, so a sender that stalls never makes an outage; if
// it stalls at the edge of a break, the break is known less exactly, and the resolution says so. Frames
// that are only late make no break. They show in the longest gap between arrivals.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "failover/frame.hpp"
#include "failover/time.hpp"

namespace meshtree::failover {

struct Sample {
    Time sent;
    Time arrived{}; ///< Of the first copy.
    std::uint32_t copies = 0;
};

/// One stream's frames for a while, in the order of their numbers.
struct Recording {
    Stream stream;
    std::vector<Sample> samples;
    std::uint64_t duplicates = 0; ///< With broadcasts that came back to their sender.
    std::uint64_t reordered = 0;  ///< First copies that came after a frame with a higher number.
    std::uint32_t most_copies = 0;
    std::uint64_t overflows = 0; ///< Frames that the probe itself had no room for.
};

/// Keeps one stream's recording up to date as its frames leave and arrive.
class Track {
public:
    explicit Track(Stream stream) : recording_{stream} {}

    Stream stream() const { return recording_.stream; }

    /// Returns the frame's number.
    std::uint64_t send(Time now);
    void arrive(std::uint64_t number, Time now);
    void come_back(Time now);

    /// Whether frames are arriving now, and have for `calm` after `since`, with none lost and none twice.
    bool steady(Time since, Duration calm, Time now) const;

    /// What has happened since the last call. Frames of the last `flight` that have yet to arrive are left
    /// for the next, unless the stream has stopped.
    Recording take(Duration flight);

private:
    std::deque<Sample> samples_; ///< From the start of the last recording, so that latecomers are known.
    std::uint64_t first_ = 0;    ///< The number of samples_.front().
    std::uint64_t taken_ = 0;
    std::uint64_t expected_ = 0; ///< One more than the highest number that has arrived.
    Time latest_{};              ///< When that frame was sent.
    Time disturbed_{};
    Recording recording_;
};

struct Outage {
    Duration length{};     ///< All the breaks together, in the direction that fared worse.
    Period longest{};      ///< Its longest break.
    Duration resolution{}; ///< The sender's longest pause where that mattered; at best, the interval.
    Duration stall{};      ///< The sender's longest pause anywhere.
    Duration latency{};    ///< How long a frame usually took, in that direction.
    Duration delay{};      ///< The most by which a frame that did arrive was later than usual.
    Duration gap{};        ///< The longest between two arrivals, less the sender's pauses at its edges.
    std::uint64_t sent = 0;
    std::uint64_t lost = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    std::uint32_t most_copies = 0;
    std::uint64_t overflows = 0;

    /// Takes in all but the other's breaks and resolution.
    void add_frames(const Outage& other);
};

/// Of both directions of one kind of traffic. `critical` is when a pause could have hidden a whole break.
Outage measure(std::span<const Recording> recordings, Traffic traffic, Duration interval, Period critical);

} // namespace meshtree::failover
