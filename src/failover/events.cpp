#include "failover/events.hpp"

#include <algorithm>
#include <set>

#include <nlohmann/json.hpp>

#include "lab/survey.hpp"

namespace meshtree::failover {

std::vector<Event> gather_events(const lab::Lab& lab, Time since) {
    std::vector<Event> events;
    const lab::Status status = lab.status();
    for (std::size_t node = 0; node < status.switches.size(); ++node) {
        if (status.switches[node].state != lab::SwitchStatus::State::running) {
            continue;
        }
        for (const nlohmann::json& row : lab::ask_switch(lab, node, "events")) {
            if (const Time time{std::chrono::microseconds{row.at("time_us").get<std::int64_t>()}};
                time >= since) {
                events.push_back({time, lab.layout().name_of(node), row.at("event")});
            }
        }
    }
    std::ranges::stable_sort(events, {}, &Event::time);
    return events;
}

std::optional<Split> split(Period outage, std::span<const Event> events, Duration slack) {
    std::set<std::string> aware;
    Time detected = outage.begin;
    Time decided = outage.begin;
    for (const Event& event : events) {
        if (event.time > outage.end) {
            break;
        }
        if (event.name == "neighbour_found") {
            aware.erase(event.where); // That was an earlier fault.
        }
        if ((event.name == "link_down" || event.name == "neighbour_suspect" ||
             event.name == "neighbour_lost") &&
            aware.insert(event.where).second) {
            detected = std::max(detected, event.time);
        }
        decided = std::max({decided, detected, event.name == "view_decided" ? event.time : detected});
    }
    if (aware.empty()) {
        const bool noticed_late = slack > Duration{} && split({outage.begin, outage.end + slack}, events);
        return noticed_late ? std::optional{Split{outage.length(), {}, {}}} : std::nullopt;
    }
    return Split{detected - outage.begin, decided - detected, outage.end - decided};
}

} // namespace meshtree::failover
