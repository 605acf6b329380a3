// Sorts the frames of one direction by their sequence numbers. As in RFC 4737, a frame is reordered if one
// with a higher number came before it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace meshtree::bench {

class SequenceTracker {
public:
    /// A frame that is later than this many others counts as reordered, whether or not it came before.
    static constexpr std::uint64_t window = 1 << 20;

    void add(std::uint64_t sequence) {
        ++received_;
        if (sequence >= next_) {
            for (next_ = std::max(next_, sequence - std::min(sequence, window)); next_ <= sequence; ++next_) {
                seen_[next_ % window] = next_ == sequence;
            }
        } else if (next_ - sequence > window) {
            ++reordered_;
        } else {
            ++(seen_[sequence % window] ? duplicates_ : reordered_);
            seen_[sequence % window] = true;
        }
    }

    /// One more than the highest number so far.
    std::uint64_t next() const { return next_; }
    std::uint64_t received() const { return received_; }
    std::uint64_t distinct() const { return received_ - duplicates_; }
    std::uint64_t duplicates() const { return duplicates_; }
    std::uint64_t reordered() const { return reordered_; }

private:
    std::vector<bool> seen_ = std::vector<bool>(window);
    std::uint64_t next_ = 0;
    std::uint64_t received_ = 0;
    std::uint64_t duplicates_ = 0;
    std::uint64_t reordered_ = 0;
};

} // namespace meshtree::bench
