// The hosts that this bridge has to announce as its own, so that others drop their paths to where they were.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "meshtree/host.hpp"

namespace meshtree::fastpath {

class HostNotices {
public:
    void add(HostKey host) {
        if (pending_.size() < max_pending) {
            pending_.push_back(host);
        } else {
            ++dropped_;
        }
    }

    /// The host has left. A late notice would make its new bridge forget it.
    void cancel(HostKey host) {
        std::erase(pending_, host);
        forget_sent(host);
    }

    /// Another bridge has announced it since.
    void forget_sent(HostKey host) { std::erase(sent_, host); }

    /// The last few that were sent are due again.
    void repeat() { std::ranges::copy(std::exchange(sent_, {}), std::back_inserter(pending_)); }

    /// Those that are due, which now count as sent.
    std::vector<HostKey> take() {
        for (const HostKey host : pending_) {
            forget_sent(host);
            sent_.push_back(host);
            if (sent_.size() > max_repeated) {
                sent_.erase(sent_.begin());
            }
        }
        return std::exchange(pending_, {});
    }

    std::uint64_t dropped() const { return dropped_; }

private:
    static constexpr std::size_t max_pending = 8192;
    static constexpr std::size_t max_repeated = 32;

    std::vector<HostKey> pending_;
    std::vector<HostKey> sent_;
    std::uint64_t dropped_ = 0;
};

} // namespace meshtree::fastpath
