#include "cli/watcher.hpp"

#include <chrono>
#include <cmath>

#include <fmt/core.h>

#include "common/fields.hpp"
#include "common/management.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;

constexpr Duration patience = 2s;

std::int64_t time_now() {
    return std::chrono::system_clock::now().time_since_epoch() / 1us;
}

/// One that is seen from here, and so has the time of the look.
json event(const char* kind, const json& detail = {}, const json& port = {}) {
    return {{"type", "event"},
            {"time_us", time_now()},
            {"event", kind},
            {"port", member(port, "number")},
            {"name", member(port, "name")},
            {"detail", detail}};
}

const json& row_of(const json& ports, const json& number) {
    static const json none;
    const auto found =
        std::find_if(ports.begin(), ports.end(), [&](const json& row) { return row.at("number") == number; });
    return found == ports.end() ? none : *found;
}

/// The same port, and not another that has taken its number.
const json& same_port(const json& ports, const json& port) {
    static const json none;
    const json& row = row_of(ports, port.at("number"));
    return member(row, "name") == port.at("name") ? row : none;
}

void add_changes(json& events, const json& before, const json& after) {
    if (before.at("bridge").at("root_mac") != after.at("bridge").at("root_mac")) {
        events.push_back(event("root_changed", named("", "root_name", "root_mac").read(after.at("bridge"))));
    }
    for (const json& port : before.at("ports")) {
        if (same_port(after.at("ports"), port).is_null()) {
            events.push_back(event("port_removed", {}, port));
        }
    }
    const Field role = noted("", "role", "reason");
    for (const json& port : after.at("ports")) {
        const json& old = same_port(before.at("ports"), port);
        if (old.is_null()) {
            events.push_back(event("port_added", {}, port));
        } else if (role.read(old) != role.read(port)) {
            events.push_back(event("role_changed", role.read(port), port));
        }
    }
}

double count(const json& port, std::string_view key) {
    const json& value = member(port, key);
    double sum = 0;
    for (const json& part : value) { // A number is its own one part.
        sum += part.get<double>();
    }
    return sum;
}

json rates(const json& before, const json& after) {
    const auto interval =
        after.at("uptime_us").get<std::int64_t>() - before.at("uptime_us").get<std::int64_t>();
    json ports = json::array();
    for (const json& port : after.at("counters").at("ports")) {
        const json& old = same_port(before.at("counters").at("ports"), port);
        const auto rate = [&](std::string_view key, double scale = 1) {
            const double more = std::max(count(port, key) - count(old, key), 0.0);
            return std::round(more * scale * 1e7 / static_cast<double>(interval)) / 10;
        };
        ports.push_back({{"number", port.at("number")},
                         {"name", port.at("name")},
                         {"rx_frames_per_s", rate("rx_frames")},
                         {"rx_bits_per_s", rate("rx_bytes", 8)},
                         {"tx_frames_per_s", rate("tx_frames")},
                         {"tx_bits_per_s", rate("tx_bytes", 8)},
                         {"flooded_per_s", rate("flooded")},
                         {"dropped_per_s", rate("drops")}});
    }
    return {
        {"type", "rates"}, {"time_us", time_now()}, {"interval_us", interval}, {"ports", std::move(ports)}};
}

} // namespace

Watcher::Watcher(std::string socket) : socket_{std::move(socket)} {
    status_ = ask_daemon(socket_, "status");
    history_ = new_events(status_);
}

json Watcher::new_events(const json& status) {
    json rows =
        DaemonCall{socket_, "show", {{"subject", "events"}, {"after", last_event_}}, patience}.result();
    const std::uint64_t seen = last_event_;
    for (json& row : rows) {
        last_event_ = std::max(last_event_, row.at("sequence").get<std::uint64_t>());
        row.erase("sequence");
        row.update({{"type", "event"},
                    {"name", member(row_of(status.at("ports"), row.at("port")), "name")},
                    {"detail", nullptr}});
    }
    if (const std::uint64_t missed = last_event_ - seen - rows.size(); missed > 0 && seen > 0) {
        rows.push_back(event("events_missed", std::to_string(missed)));
    }
    return rows;
}

json Watcher::look() {
    json status;
    json lines;
    bool restarted = false;
    try {
        status = ask_daemon(socket_, "status", patience);
        restarted = status.at("started_us") != status_.at("started_us");
        last_event_ = restarted ? 0 : last_event_;
        lines = new_events(status);
    } catch (const std::runtime_error& error) {
        return std::exchange(answers_, false) ? json::array({event("no_answer", error.what())})
                                              : json::array();
    }
    if (!std::exchange(answers_, true) || restarted) {
        lines.push_back(event(restarted ? "restarted" : "answering"));
    }
    add_changes(lines, status_, status);
    if (!restarted) {
        lines.push_back(rates(status_, status));
    }
    status_ = std::move(status);
    return lines;
}

} // namespace meshtree::cli
