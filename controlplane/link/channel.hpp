// One stream of segments to and from a neighbour: in order, exactly once, and paced by a window.
//
// A link does not reorder and seldom loses, so this is go-back-N. With it, everything above sends changes
// only, and a settled mesh is quiet but for Hellos.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "base/bytes.hpp"
#include "meshtree/time.hpp"

namespace meshtree::link {

class Channel {
public:
    static constexpr std::size_t window = 16;

    Channel() = default;
    /// `patience` is how long an acknowledgement may wait for a segment to travel with.
    explicit Channel(Duration patience) : patience_{patience} {}

    /// Queues the messages of one segment.
    void send(Bytes messages) { unacknowledged_.push_back(std::move(messages)); }

    bool idle() const { return unacknowledged_.empty(); }
    bool has_room() const { return unacknowledged_.size() < window; }

    /// Whether to send now, with `full` saying that a whole segment is waiting. Less than that waits until
    /// the channel is idle, so that one change goes at once and many go in batches.
    bool wants(bool full) const { return full ? has_room() : idle(); }

    /// Returns how many more of our segments the neighbour now has.
    std::size_t acknowledge(Instant now, std::uint32_t count);

    /// True if this is the next segment, whose messages are then to be acted on.
    bool accept(Instant now, std::uint32_t sequence);

    /// Calls `emit(sequence, acknowledged, messages)` for each segment that is due, and returns how many of
    /// them were retransmissions.
    template <typename Emit>
    std::size_t transmit(Instant now, Emit emit) {
        if (std::exchange(missed_, false)) {
            emit(first_, expected_, ByteView{});
        }
        const std::size_t repeats = now >= retransmit_at_ ? go_back() : 0;
        for (; in_flight_ < std::min(window, unacknowledged_.size()); ++in_flight_) {
            emit(first_ + static_cast<std::uint32_t>(in_flight_), expected_, unacknowledged_[in_flight_]);
            acknowledge_at_ = never;
            unanswered_ = 0;
            retransmit_at_ = std::min(retransmit_at_, now + timeout());
        }
        if (now >= acknowledge_at_) {
            emit(first_, expected_, ByteView{});
            acknowledge_at_ = never;
            unanswered_ = 0;
        }
        return repeats;
    }

    /// The neighbour's first segments came before this end had opened. A bare acknowledgement of none says
    /// so.
    void report_missed() { missed_ = true; }
    /// Nothing has been received or acknowledged.
    bool unanswered() const { return first_ == 0 && expected_ == 0; }
    /// What is in flight goes again without waiting for its timeout.
    void retransmit(Instant now) { retransmit_at_ = in_flight_ == 0 ? never : now; }

    Instant deadline() const { return std::min(retransmit_at_, acknowledge_at_); }

    /// The neighbour has acknowledged nothing for about five seconds. Those hold enough tries to cross a link
    /// that loses most of its frames both ways. Slow Hellos allow it longer stalls, and a longer wait to
    /// join.
    bool stuck(Duration hello_interval) const {
        return timeouts_ > 160 && timeouts_ * timeout() > 10 * hello_interval;
    }

private:
    Duration timeout() const;
    std::size_t go_back();

    Duration patience_{};
    std::vector<Bytes> unacknowledged_;
    std::uint32_t first_ = 0;    // The number of unacknowledged_.front().
    std::size_t in_flight_ = 0;  // How many of them have been sent.
    std::uint32_t expected_ = 0; // The number of the neighbour's next segment.
    std::size_t unanswered_ = 0; // Segments received since we last sent one.
    unsigned timeouts_ = 0;      // In a row.
    bool missed_ = false;
    Instant retransmit_at_ = never;
    Instant acknowledge_at_ = never;
};

inline bool any_stuck(std::span<const Channel> channels, Duration hello_interval) {
    return std::ranges::any_of(channels, [=](const Channel& each) { return each.stuck(hello_interval); });
}

} // namespace meshtree::link
