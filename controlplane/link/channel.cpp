#include "link/channel.hpp"

#include <utility>

namespace meshtree::link {

std::size_t Channel::acknowledge(Instant now, std::uint32_t count) {
    const std::uint32_t more = count - first_;
    if (more == 0 || more > in_flight_) {
        return 0;
    }
    unacknowledged_.erase(unacknowledged_.begin(), unacknowledged_.begin() + more);
    first_ = count;
    in_flight_ -= more;
    timeouts_ = 0;
    retransmit_at_ = in_flight_ == 0 ? never : now + timeout();
    return more;
}

bool Channel::accept(Instant now, std::uint32_t sequence) {
    acknowledge_at_ = std::min(acknowledge_at_, ++unanswered_ < window / 2 ? now + patience_ : now);
    if (sequence != expected_) {
        return false;
    }
    ++expected_;
    return true;
}

Duration Channel::timeout() const {
    return std::chrono::milliseconds{4} * (1 << std::min(timeouts_, 3U));
}

std::size_t Channel::go_back() {
    ++timeouts_;
    retransmit_at_ = never;
    return std::exchange(in_flight_, 0);
}

} // namespace meshtree::link
