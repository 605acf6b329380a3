#include "daemon/event_log.hpp"

#include <algorithm>
#include <vector>

#include <nlohmann/json.hpp>

namespace meshtree::daemon {

nlohmann::json EventLog::describe() const {
    using namespace std::chrono;
    using nlohmann::json;
    static constexpr std::array names{"link_down",       "link_up",      "neighbour_lost",
                                      "neighbour_found", "view_decided", "view_published"};
    const Duration to_calendar =
        system_clock::now().time_since_epoch() - steady_clock::now().time_since_epoch();

    std::vector<Event> kept;
    for (std::size_t at = count_ - std::min(count_, events_.size()); at < count_; ++at) {
        kept.push_back(events_[at % events_.size()]);
    }
    std::ranges::stable_sort(kept, {}, &Event::time); // What another thread saw is added a moment later.

    json rows = json::array();
    for (const Event& event : kept) {
        rows.push_back({{"time_us", (event.time.time_since_epoch() + to_calendar) / 1us},
                        {"event", names.at(static_cast<std::size_t>(event.kind))},
                        {"port", event.port ? json(port_number(*event.port)) : json()}});
    }
    return rows;
}

} // namespace meshtree::daemon
