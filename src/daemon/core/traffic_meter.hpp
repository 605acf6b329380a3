// Which ports carry hosts' traffic, as opposed to none or a lone frame now and then. It reads the workers'
// counters in turns that the control core takes anyway, so an idle switch wakes no more often for it.
#pragma once

#include <array>
#include <utility>

#include "dataplane.hpp"

namespace meshtree::daemon {

class TrafficMeter {
public:
    explicit TrafficMeter(Duration hello_interval) : interval_{hello_interval} {}

    /// Those of `ports` that have had frames since the last reading, and not long before that too. Empty if
    /// no reading is due.
    PortSet read(Instant now, const dataplane::Dataplane& dataplane, PortSet ports) {
        PortSet loaded;
        if (now < due_) {
            return loaded;
        }
        due_ = now + interval_ * 3 / 4;
        for (const PortId port : ports) {
            Reading& last = readings_[index(port)];
            const std::int64_t frames = dataplane.data_frames(port);
            if (frames > last.frames) {
                loaded.set(port, now - last.at <= 5 * interval_);
                last = {now, frames};
            }
        }
        loaded_at_ = loaded.empty() ? loaded_at_ : now;
        return loaded;
    }

    /// The port's counters start again.
    void forget(PortId port) { readings_[index(port)] = {}; }

    bool any_loaded(Instant now) const { return now - loaded_at_ <= 10 * interval_; }

private:
    struct Reading {
        Instant at{};
        std::int64_t frames = 0;
    };

    Duration interval_;
    Instant due_{};
    Instant loaded_at_{};
    std::array<Reading, max_ports> readings_{};
};

} // namespace meshtree::daemon
