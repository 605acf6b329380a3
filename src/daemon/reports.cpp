#include "daemon/reports.hpp"

#include <stdexcept>
#include <unordered_map>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/json_text.hpp"
#include "common/management.hpp"
#include "common/version.hpp"
#include "registry.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

Answer whole(const json& value) {
    return [all = json_text(value)](std::string& text) {
        text += all;
        return false;
    };
}

Answer registrations(const Protocol& protocol) {
    const auto* registry = dynamic_cast<const Registry*>(&protocol);
    if (registry == nullptr) {
        return whole(json::array());
    }
    return [registry, cursor = std::uint64_t{0}, before = '['](std::string& text) mutable {
        json rows = json::array();
        const std::optional<std::uint64_t> next = registry->list_registrations(cursor, rows);
        for (const json& row : rows) {
            text += std::exchange(before, ',') + json_text(row);
        }
        if (!next) {
            text += before == '[' ? "[]" : "]";
        }
        cursor = next.value_or(0);
        return next.has_value();
    };
}

/// Writes its JSON as text, a slice of the table at a time, as there may be millions.
class HostListing {
public:
    HostListing(const dataplane::Dataplane& dataplane, const Protocol& protocol)
        : dataplane_{&dataplane}, protocol_{&protocol} {
        const json state = protocol.describe();
        for (const json& other : state.at("switches")) {
            places_[other.at("location")] =
                fmt::format(R"("port":null,"switch_mac":{},"switch_name":{})", json_text(other.at("mac")),
                            json_text(other.at("name")));
        }
    }

    bool operator()(std::string& text) {
        if (hosts_.empty()) {
            text += cursor_ == 0 ? "[" : "";
            cursor_ = dataplane_->list_hosts(*cursor_, hosts_);
        }
        for (std::size_t count = 0; count < hosts_per_slice && !hosts_.empty(); ++count, hosts_.pop_back()) {
            const dataplane::HostRecord& host = hosts_.back();
            if (const std::string* where = place(host.location)) {
                fmt::format_to(std::back_inserter(text), R"({}{{"mac":"{}","vlan":{},{}}})",
                               std::exchange(separator_, ","), to_string(host.key.mac()), host.key.vlan(),
                               *where);
            }
        }
        const bool more = cursor_ || !hosts_.empty();
        text += more ? "" : "]";
        return more;
    }

private:
    static constexpr std::size_t hosts_per_slice = 128;

    /// Null for a host that has been flushed, or whose switch has gone, and that is waiting to be removed.
    const std::string* place(Location location) {
        if (protocol_->view().route(location).next.empty()) {
            return nullptr;
        }
        if (is_local(location) && !places_.contains(index(location))) {
            places_[index(location)] = fmt::format(R"("port":{},"switch_mac":null,"switch_name":null)",
                                                   port_number(port_of(location)));
        }
        const auto found = places_.find(index(location));
        return found == places_.end() ? nullptr : &found->second;
    }

    const dataplane::Dataplane* dataplane_;
    const Protocol* protocol_;
    std::unordered_map<std::size_t, std::string> places_; ///< The JSON members for each location.
    std::vector<dataplane::HostRecord> hosts_;
    std::optional<std::size_t> cursor_ = 0;
    const char* separator_ = "";
};

} // namespace

Answer Reports::show(std::string_view subject) const {
    if (subject == "bridge") {
        return whole(bridge());
    }
    if (subject == "ports") {
        return whole(ports());
    }
    if (subject == "vids" || subject == "switches" || subject == "instances" || subject == "trees") {
        return whole(protocol_.describe().value(subject, json::array()));
    }
    if (subject == "registrations") {
        return registrations(protocol_);
    }
    if (subject == "hosts") {
        return HostListing{dataplane_, protocol_};
    }
    if (subject == "counters") {
        return whole(counters());
    }
    if (subject == "events") {
        return whole(core_.events().describe());
    }
    throw std::invalid_argument{fmt::format(
        "this switch cannot show '{}'; ask for bridge, ports, vids, switches, instances, trees, hosts, "
        "registrations, counters or events",
        subject)};
}

json Reports::bridge() const {
    const BridgeConfig& config = options_.bridge;
    json bridge = protocol_.describe().at("bridge");
    bridge.update({
        {"name", config.name},
        {"mac", to_string(config.mac)},
        {"priority", config.priority},
        {"ports", dataplane_.port_count()},
        {"hosts", dataplane_.host_count()},
        {"max_hosts", config.max_hosts},
        {"max_vids", options_.protocol == "mtp" ? json(config.max_vids) : json()},
        {"hello_interval_us", config.hello_interval / 1us},
        {"ageing_time_ms", options_.dataplane.ageing_time / 1ms},
        {"workers", dataplane_.worker_count()},
        {"poll", options_.dataplane.poll == dataplane::PollMode::busy ? "busy" : "adaptive"},
        {"uptime_s", (std::chrono::steady_clock::now() - started_) / 1s},
        {"version", version()},
        {"management_version", management_version},
    });
    return bridge;
}

json Reports::ports() const {
    json ports = protocol_.describe().at("ports");
    const PortSet forwarding = protocol_.view().host_ports | protocol_.view().mesh_ports;
    for (const PortId port : PortSet::first(dataplane_.port_count())) {
        const LinkState link = core_.link(port);
        const PortConfig& config = options_.bridge.ports[index(port)];
        ports.at(index(port))
            .update({
                {"number", port_number(port)},
                {"name", dataplane_.port(port).name()},
                {"mac", to_string(config.mac)},
                {"link", link.up},
                {"megabits", link.up && link.megabits > 0 ? json(link.megabits) : json()},
                {"forwarding", forwarding.contains(port)},
                {"declared", config.declared_host   ? json("host")
                             : config.declared_mesh ? json("mesh")
                                                    : json()},
                {"bpdu_guard", config.bpdu_guard},
                {"root_guard", config.root_guard},
            });
    }
    return ports;
}

json Reports::counters() const {
    json ports = json::array();
    std::map<std::string, std::uint64_t> drops;
    for (const PortId port : PortSet::first(dataplane_.port_count())) {
        const dataplane::PortCounters counters = dataplane_.counters(port);
        ports.push_back({
            {"number", port_number(port)},
            {"name", dataplane_.port(port).name()},
            {"rx_frames", counters.rx_frames},
            {"rx_bytes", counters.rx_bytes},
            {"tx_frames", counters.tx_frames},
            {"tx_bytes", counters.tx_bytes},
            {"flooded", counters.flooded},
            {"host_reports", counters.host_reports},
            {"host_reports_lost", counters.host_reports_lost},
            {"drops", counters.drops},
        });
        for (const auto& [reason, frames] : counters.drops) {
            drops[reason] += frames;
        }
    }
    return {{"ports", std::move(ports)},
            {"drops", drops},
            {"protocol", protocol_.describe().at("counters")},
            {"control", core_.counters()}};
}

} // namespace meshtree::daemon
