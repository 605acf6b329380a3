#include "daemon/link_state/history.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

namespace meshtree::daemon {
namespace {

using nlohmann::json;
using Event = History::Event;

constexpr std::size_t most_events = 4096;
/// An event is put down to another that is so near in time.
constexpr std::int64_t near_us = 3'000'000;

std::int64_t time_of(const Event& event) {
    return event.record.time_us;
}

/// Finds the causes that only the other events show.
class Causes {
public:
    /// `events` are in order of time.
    Causes(const std::vector<Event>& events, const MeshView& view) : events_{events}, view_{view} {}

    std::string of(const Event& event) const {
        const EventRecord& record = event.record;
        if (!record.cause.empty()) {
            return record.cause;
        }
        if (record.event == "switch_lost" || record.event == "switch_found") {
            return of_switch(event, record.event == "switch_lost");
        }
        if (record.event == "root_changed") {
            return fmt::format("{}, the root before, {}", view_.name_of(record.peer_mac),
                               departure(event, record.peer_mac, "was drained, reconfigured or cut off"));
        }
        if (record.event == "registrar_lost") {
            return "it " + departure(event, event.mac, "is no longer announced as one");
        }
        return record.event == "registrar_found" ? "it is announced as one" : "it hears the far end";
    }

private:
    /// The latest of that kind up to `slack_us` after the event, and by preference one that `fits`.
    template <typename Fits>
    const Event* find(const Event& event, std::string_view kind, std::int64_t slack_us, Fits fits) const {
        const Event* best = nullptr;
        for (auto each = std::ranges::lower_bound(events_, time_of(event) - near_us, {}, time_of);
             each != events_.end() && time_of(*each) <= time_of(event) + slack_us; ++each) {
            if (each->record.event == kind && (best == nullptr || fits(*each) || !fits(*best))) {
                best = &*each;
            }
        }
        return best;
    }

    std::string of_switch(const Event& event, bool lost) const {
        const auto is_next_to = [&](const Event& link) { return link.record.peer_mac == event.mac; };
        const Event* link = find(event, lost ? "link_lost" : "link_found", 0, is_next_to);
        if (link == nullptr) {
            return lost ? "no link leads there" : "a link leads there";
        }
        const std::string port = view_.words({link->mac, link->record.port});
        return lost ? fmt::format("its last way was by {}, and {}", port, link->record.cause)
                    : port + " leads there";
    }

    std::string departure(const Event& event, const std::string& mac, const char* otherwise) const {
        const Event* loss =
            find(event, "switch_lost", near_us, [&](const Event& each) { return each.mac == mac; });
        return loss != nullptr && loss->mac == mac ? "has left the mesh" : otherwise;
    }

    const std::vector<Event>& events_;
    const MeshView& view_;
};

json describe_event(const Event& event, const std::string& cause, const MeshView& view) {
    const EventRecord& record = event.record;
    const PortRecord* port = view.port({event.mac, record.port});
    const auto of_link = [&](json value) { return record.port != 0 ? std::move(value) : json(); };
    return {{"time_us", record.time_us},
            {"event", record.event},
            {"switch_name", view.name_of(event.mac)},
            {"switch_mac", event.mac},
            {"port", of_link(record.port)},
            {"name", port != nullptr ? json(port->name) : json()},
            {"neighbour_name", of_link(view.name_of(record.peer_mac))},
            {"neighbour_mac", of_link(record.peer_mac)},
            {"neighbour_port", of_link(record.peer_port)},
            {"cause", cause}};
}

} // namespace

void History::follow_bridge(std::int64_t time_us, const json& bridge) {
    const auto before = std::exchange(root_, {bridge.at("root_priority"), bridge.at("root_mac")});
    if (before.second != root_.second && !before.second.empty()) {
        add({root_.second,
             {.event = "root_changed",
              .time_us = time_us,
              .peer_mac = before.second,
              .cause = root_ < before ? "it has a lower priority or address than the root before" : ""}});
    }
    follow(time_us, "registrar", registrars_, bridge.value("registrars", std::set<std::string>{}));
}

void History::follow_switches(std::int64_t time_us, const MeshView& view) {
    std::set<std::string> present;
    for (const auto& [mac, it] : view.switches()) {
        if (it.reachable && mac != view.self()) {
            present.insert(mac);
        }
    }
    follow(time_us, "switch", switches_, std::move(present));
}

void History::follow(std::int64_t time_us, const std::string& subject, std::set<std::string>& known,
                     std::set<std::string> present) {
    const auto note = [&](const auto& these, const auto& not_those, const char* what) {
        for (const std::string& mac : these) {
            if (!not_those.contains(mac)) {
                add({mac, {.event = subject + what, .time_us = time_us}});
            }
        }
    };
    note(known, present, "_lost");
    note(present, known, "_found");
    known = std::move(present);
}

void History::add(Event event) {
    if (events_.size() == most_events) {
        events_.pop_front();
    }
    events_.push_back(std::move(event));
}

json History::describe(const link_state::Database& database, const MeshView& view) const {
    constexpr std::int64_t latest_us = std::int64_t{1} << 57; // In the year 6536.
    std::vector<Event> events{events_.begin(), events_.end()};
    for (const auto& [key, entry] : database.entries()) {
        if (auto record = key.is_event() ? decode_record<EventRecord>(entry.body) : std::nullopt) {
            record->time_us = std::clamp<std::int64_t>(record->time_us, 0, latest_us);
            events.push_back({to_string(key.origin), std::move(*record)});
        }
    }
    std::ranges::stable_sort(events, {}, time_of);
    const Causes causes{events, view};
    json rows = json::array();
    for (const Event& event : events) {
        rows.push_back(describe_event(event, causes.of(event), view));
    }
    return rows;
}

} // namespace meshtree::daemon
