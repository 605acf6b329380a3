#include "cli/subjects.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include <fmt/chrono.h>
#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "common/json_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

/// Null if it is absent: not every protocol has every key.
const json& member(const json& object, std::string_view key) {
    static const json null;
    const auto found = object.find(key);
    return found == object.end() ? null : *found;
}

std::string cell(const json& value, std::string_view separator = ",") {
    if (value.is_null() || (value.is_array() && value.empty())) {
        return "-";
    }
    if (value.is_boolean()) {
        return value ? "yes" : "no";
    }
    if (value.is_array()) {
        std::string text;
        for (const json& item : value) {
            text.append(text.empty() ? "" : separator).append(cell(item));
        }
        return text;
    }
    std::string text = value.is_string() ? value.get<std::string>() : json_text(value);
    std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
    return text;
}

using Reader = std::function<std::string(const json& row)>;

struct Field {
    std::string heading;
    Reader read;
};

Reader key(std::string_view name, std::string_view separator = ",") {
    return [=](const json& row) { return cell(member(row, name), separator); };
}

/// "first (second)", or as much of that as there is.
Reader noted(std::string_view first, std::string_view second, std::string_view label = "") {
    return [=](const json& row) {
        const json& note = member(row, second);
        return cell(member(row, first)) + (note.is_null() ? "" : fmt::format(" ({}{})", label, cell(note)));
    };
}

Reader duration(std::string_view name, Duration unit) {
    return [=](const json& row) { return format_duration(unit * member(row, name).get<std::int64_t>()); };
}

std::string link(const json& port) {
    const json& speed = member(port, "megabits");
    if (!port.at("link") || speed.is_null()) {
        return port.at("link") ? "up" : "down";
    }
    const auto megabits = speed.get<double>();
    return megabits < 1000 ? fmt::format("up {:g}M", megabits) : fmt::format("up {:g}G", megabits / 1000);
}

template <typename Rows>
std::string table(const Rows& rows, const std::vector<Field>& fields) {
    std::vector<std::string> cells(fields.size());
    std::ranges::transform(fields, cells.begin(), &Field::heading);
    Table table{cells};
    for (const json& row : rows) {
        std::ranges::transform(fields, cells.begin(), [&row](const Field& field) { return field.read(row); });
        table.add_row(cells);
    }
    return table.text();
}

/// Each row's key is made once, as there may be millions.
std::vector<std::reference_wrapper<const json>> sorted(const json& rows, const Reader& key_of) {
    std::vector<std::pair<std::string, const json*>> keys;
    for (const json& row : rows) {
        keys.emplace_back(key_of(row), &row);
    }
    std::ranges::sort(keys);
    std::vector<std::reference_wrapper<const json>> result;
    result.reserve(keys.size());
    for (const auto& entry : keys) {
        result.emplace_back(*entry.second);
    }
    return result;
}

std::string bridge(const json& answer) {
    const std::vector<Field> fields{
        {"Switch", noted("name", "mac")},
        {"Protocol", key("protocol")},
        {"Priority", key("priority")},
        {"Root", noted("root_name", "root_mac")},
        {"Standby root", noted("standby_name", "standby_mac")},
        {"Primary VID", noted("pvid", "root_port", "by port ")},
        {"Settled", key("settled")},
        {"Topology changes", key("topology_changes")},
        {"Switches", key("switches")},
        {"Ports", key("ports")},
        {"Hosts", noted("hosts", "max_hosts", "room for ")},
        {"Hello interval", duration("hello_interval_us", 1us)},
        {"Ageing time", duration("ageing_time_ms", 1ms)},
        {"Workers", noted("workers", "poll")},
        {"Running for", duration("uptime_s", 1s)},
        {"Version", key("version")},
    };
    Table table;
    for (const Field& field : fields) {
        table.add_row({field.heading, field.read(answer)});
    }
    return table.text();
}

std::string ports(const json& answer) {
    return table(answer, {{"PORT", key("number")},
                          {"NAME", key("name")},
                          {"LINK", link},
                          {"ROLE", noted("role", "reason")},
                          {"TREE", key("tree")},
                          {"COST", key("cost")},
                          {"NEIGHBOUR", noted("neighbour_name", "neighbour_port", "port ")}});
}

std::string vids(const json& answer) {
    return table(answer, {{"TREE", key("tree")},
                          {"VID", key("vid")},
                          {"USE", [](const json& vid) { return vid.at("primary") ? "primary" : "backup"; }},
                          {"PORT", key("port")},
                          {"COST", key("cost")},
                          {"PATH", key("path", " > ")}});
}

std::string switches(const json& answer) {
    // Shorter names first, so that s10 follows s9.
    const auto order = [](const json& other) {
        const std::string name = cell(other.at("name"));
        return fmt::format("{:03} {}", name.size(), name);
    };
    return table(sorted(answer, order), {{"SWITCH", key("name")},
                                         {"MAC", key("mac")},
                                         {"PORTS", key("next_ports")},
                                         {"ALTERNATES", key("alternate_ports")},
                                         {"VIDS", key("vids", " ")}});
}

std::string hosts(const json& answer) {
    const auto order = [](const json& host) {
        return fmt::format("{:04} {}", host.at("vlan").get<unsigned>(), cell(host.at("mac")));
    };
    return table(
        sorted(answer, order),
        {{"MAC", key("mac")},
         {"VLAN", [](const json& host) { return host.at("vlan") == 0 ? "-" : cell(host.at("vlan")); }},
         {"PORT", key("port")},
         {"SWITCH", noted("switch_name", "switch_mac")}});
}

std::string dropped(const json& port) {
    std::string reasons;
    for (const auto& [reason, frames] : port.at("drops").items()) {
        if (frames != 0) {
            reasons += fmt::format("{}{}={}", reasons.empty() ? "" : " ", reason, cell(frames));
        }
    }
    return reasons.empty() ? "-" : reasons;
}

std::string counters(const json& answer) {
    std::string text = table(answer.at("ports"), {{"PORT", key("number")},
                                                  {"NAME", key("name")},
                                                  {"RX-FRAMES", key("rx_frames")},
                                                  {"RX-BYTES", key("rx_bytes")},
                                                  {"TX-FRAMES", key("tx_frames")},
                                                  {"TX-BYTES", key("tx_bytes")},
                                                  {"FLOODED", key("flooded")},
                                                  {"DROPPED", dropped}});
    for (const auto& [heading, group] : {std::pair{"PROTOCOL", "protocol"}, {"CONTROL CORE", "control"}}) {
        Table table{{heading, "COUNT"}};
        for (const auto& [name, count] : answer.at(group).items()) {
            table.add_row({name, cell(count)});
        }
        text += '\n' + table.text();
    }
    return text;
}

std::string events(const json& answer) {
    const auto time = [](const json& event) {
        const std::time_t microseconds = event.at("time_us");
        return fmt::format("{:%F %T}.{:06}", fmt::localtime(microseconds / 1'000'000),
                           microseconds % 1'000'000);
    };
    return table(answer, {{"TIME", time}, {"EVENT", key("event")}, {"PORT", key("port")}});
}

constexpr std::array all{
    Subject{"bridge", "The switch, its root and its settings", bridge},
    Subject{"ports", "Each port's link, role and neighbour", ports},
    Subject{"vids", "The switch's VIDs: its paths from the root and from the standby", vids},
    Subject{"switches", "The other switches, and the ports that lead to them", switches},
    Subject{"hosts", "Every known host, at a port here or at another switch", hosts},
    Subject{"counters", "Frames passed and dropped, and the protocol's counters", counters},
    Subject{"events", "The latest changes of links, neighbours and forwarding, to the microsecond", events},
};

} // namespace

std::span<const Subject> subjects() {
    return all;
}

} // namespace meshtree::cli
