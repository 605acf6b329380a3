#include "daemon/metrics/prometheus.hpp"

#include <array>
#include <span>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/safe_text.hpp"

namespace meshtree::daemon {
namespace {

using nlohmann::json;

/// One that ends in "_total" is a counter, and any other a gauge.
struct Metric {
    const char* key;
    std::string_view name;
    std::string_view help;
    double scale = 1;
};

constexpr std::array of_the_bridge{
    Metric{"uptime_s", "uptime_seconds", "Time since the switch started."},
    Metric{"is_root", "is_root", "Whether this switch is the root."},
    Metric{"settled", "settled", "Whether the protocol has nothing pending."},
    Metric{"draining", "draining", "Whether the switch is drained for maintenance."},
    Metric{"switches", "switches", "Switches known in the mesh, this one included."},
    Metric{"hosts", "hosts", "Entries in the host table."},
    Metric{"max_hosts", "max_hosts", "Hosts that always fit in the table."},
    Metric{"topology_changes", "topology_changes_total", "Changes of topology."},
};

constexpr std::array of_a_port{
    Metric{"link", "port_link_up", "Whether the port has carrier."},
    Metric{"enabled", "port_enabled", "Whether the operator has left the port enabled."},
    Metric{"forwarding", "port_forwarding", "Whether hosts' frames pass the port."},
    Metric{"last_change_us", "port_last_change_timestamp_seconds", "When its link or its state last changed.",
           1e-6},
    Metric{"megabits", "port_speed_bytes_per_second", "The speed of the link.", 125'000},
};

constexpr std::array of_traffic{
    Metric{"rx_frames", "port_received_frames_total", "Frames received."},
    Metric{"rx_bytes", "port_received_bytes_total", "Bytes received, without the FCS."},
    Metric{"tx_frames", "port_sent_frames_total", "Frames sent."},
    Metric{"tx_bytes", "port_sent_bytes_total", "Bytes sent, without the FCS."},
    Metric{"flooded", "port_flooded_frames_total", "Frames received and flooded."},
    Metric{"host_reports", "port_host_reports_total", "New or moved hosts reported to the control core."},
    Metric{"host_reports_lost", "port_host_reports_lost_total", "Reports for which it had no room."},
    Metric{"held_frames", "port_held_frames_total", "Frames delayed by a hold."},
    Metric{"hold_overflows", "port_hold_overflows_total", "Frames that a hold had no room for."},
    Metric{"held_frames", "port_lull_frames_total", "The former name of port_held_frames_total."},
    Metric{"hold_overflows", "port_lull_overflows_total", "The former name of port_hold_overflows_total."},
    Metric{"link_losses", "port_link_losses_total", "Times that the link went down."},
    Metric{"reconnections", "port_reconnections_total", "Interfaces or memif peers that came back."},
};

constexpr std::array of_buffers{
    Metric{"total", "buffers", "Packet buffers in all pools."},
    Metric{"in_use", "buffers_in_use", "Packet buffers that hold a frame, or that a device holds ready."},
};

/// Whatever else the control core has is a count of events.
constexpr std::array levels_of_control{
    Metric{"longest_turn_us", "control_longest_turn_seconds", "The longest turn of the control loop.", 1e-6},
    Metric{"latest_timer_us", "control_latest_timer_seconds", "The most that a timer has been late.", 1e-6},
};

std::string label(std::string_view name, const json& value) {
    std::string text = fmt::format("{}=\"", name);
    if (!value.is_null()) {
        for (const char letter : safe_text(value.is_string() ? value.get<std::string>() : value.dump())) {
            text.append(letter == '"' || letter == '\\' ? 1 : 0, '\\') += letter;
        }
    }
    return text + '"';
}

/// `keys` are the labels' names too.
std::string labels(const json& object, std::initializer_list<const char*> keys) {
    std::string text;
    for (const char* key : keys) {
        text.append(text.empty() ? 0 : 1, ',') += label(key, object.value(key, json{}));
    }
    return text;
}

std::string labels_of_port(const json& port) {
    return label("port", port.at("number")) + ',' + label("name", port.at("name"));
}

class Page {
public:
    /// The samples of one metric must follow each other. A value that is null is left out.
    void add(const Metric& metric, const std::string& labels, const json& value) {
        if (!value.is_number() && !value.is_boolean()) {
            return;
        }
        if (std::exchange(last_, metric.name) != metric.name) {
            text_ += fmt::format("# HELP meshtree_{0} {1}\n# TYPE meshtree_{0} {2}\n", metric.name,
                                 metric.help, metric.name.ends_with("_total") ? "counter" : "gauge");
        }
        const json number = value.is_boolean() ? json(value == true ? 1 : 0) : value;
        text_ += fmt::format("meshtree_{}{} {}\n", metric.name, labels.empty() ? "" : '{' + labels + '}',
                             metric.scale == 1 ? number.dump()
                                               : fmt::format("{:.12g}", number.get<double>() * metric.scale));
    }

    void add_all(std::span<const Metric> metrics, const json& object) {
        for (const Metric& metric : metrics) {
            add(metric, "", object.value(metric.key, json{}));
        }
    }

    void add_by_port(std::span<const Metric> metrics, const json& ports) {
        for (const Metric& metric : metrics) {
            for (const json& port : ports) {
                add(metric, labels_of_port(port), port.value(metric.key, json{}));
            }
        }
    }

    std::string text() && { return std::move(text_); }

private:
    std::string text_;
    std::string_view last_;
};

} // namespace

std::string metrics_text(const json& status) {
    const json& bridge = status.at("bridge");
    const json& counters = status.at("counters");
    Page page;
    page.add({"", "info", "The switch, and its root."},
             labels(bridge, {"name", "mac", "protocol", "version", "root_mac"}), 1);
    page.add_all(of_the_bridge, bridge);
    page.add({"", "unsaved_changes", "Settings that differ from the flags and the file."}, "",
             bridge.value("unsaved", json::array()).size());
    const json findings = status.value("findings", json::object());
    for (const auto& [kind, count] : findings.items()) {
        page.add({"", "findings", "What 'meshtree doctor' finds wrong in the mesh."}, label("kind", kind),
                 count);
    }

    for (const json& port : status.at("ports")) {
        page.add({"", "port_info", "The port's role, and its neighbour in the mesh."},
                 labels_of_port(port) + ',' + labels(port, {"role", "neighbour_mac", "neighbour_name"}), 1);
    }
    page.add_by_port(of_a_port, status.at("ports"));
    page.add_by_port(of_traffic, counters.at("ports"));
    for (const json& port : counters.at("ports")) {
        for (const auto& [reason, frames] : port.at("drops").items()) {
            page.add({"", "port_dropped_frames_total", "Frames dropped, by reason."},
                     labels_of_port(port) + ',' + label("reason", reason), frames);
        }
    }

    for (const auto& [event, count] : counters.at("protocol").items()) {
        page.add({"", "protocol_events_total", "The protocol's counters."}, label("event", event), count);
    }
    page.add_all(of_buffers, counters.value("buffers", json::object()));
    json control = counters.at("control");
    page.add_all(levels_of_control, control);
    for (const Metric& level : levels_of_control) {
        control.erase(level.key);
    }
    for (const auto& [event, count] : control.items()) {
        page.add({"", "control_events_total", "The control core's counters."}, label("event", event), count);
    }
    return std::move(page).text();
}

} // namespace meshtree::daemon
