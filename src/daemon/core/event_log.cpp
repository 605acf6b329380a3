#include "daemon/core/event_log.hpp"

#include <algorithm>
#include <vector>

#include <fmt/core.h>

#include "daemon/core/calendar.hpp"

namespace meshtree::daemon {

std::string EventLog::json_since(std::uint64_t after) const {
    using namespace std::chrono_literals;
    static constexpr std::array names{"link_down",      "link_up",         "neighbour_suspect",
                                      "neighbour_lost", "neighbour_found", "view_decided",
                                      "view_published"};
    const std::int64_t to_calendar = calendar_us({});
    const auto event_at = [this](std::size_t at) -> const Event& { return events_[at % events_.size()]; };

    std::vector<std::size_t> kept;
    for (std::size_t at = std::max(after, count_ - std::min(count_, events_.size())); at < count_; ++at) {
        kept.push_back(at);
    }
    // What another thread saw is added a moment later.
    std::ranges::stable_sort(kept, {}, [&](std::size_t at) { return event_at(at).time; });

    std::string text = "[";
    for (const std::size_t at : kept) {
        const Event& event = event_at(at);
        fmt::format_to(std::back_inserter(text), R"({}{{"sequence":{},"time_us":{},"event":"{}","port":{}}})",
                       at == kept.front() ? "" : ",", at + 1,
                       event.time.time_since_epoch() / 1us + to_calendar,
                       names.at(static_cast<std::size_t>(event.kind)),
                       event.port ? std::to_string(port_number(*event.port)) : "null");
    }
    return text + ']';
}

} // namespace meshtree::daemon
