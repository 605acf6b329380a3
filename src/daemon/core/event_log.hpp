// The latest steps of the switch's failovers, to the microsecond. They are kept as numbers in a ring and put
// into words only when somebody asks, so the log is always on and costs a failover a few clock readings.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "meshtree/port.hpp"
#include "meshtree/time.hpp"

namespace meshtree::daemon {

class EventLog {
public:
    enum class Kind : std::uint8_t {
        link_down,
        link_up,
        neighbour_suspect,
        neighbour_lost,
        neighbour_found,
        view_decided,
        view_published
    };

    void add(Instant time, Kind kind, std::optional<PortId> port = {}) {
        events_[count_++ % events_.size()] = {time, kind, port};
    }

    /// What `meshtree show events --json` prints: the oldest first, with times by the calendar. The first
    /// `after` that were ever added are left out.
    std::string json_since(std::uint64_t after) const;

private:
    struct Event {
        Instant time;
        Kind kind{};
        std::optional<PortId> port;
    };

    std::array<Event, 256> events_{};
    std::size_t count_ = 0;
};

} // namespace meshtree::daemon
