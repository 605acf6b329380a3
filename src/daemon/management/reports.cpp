#include "daemon/management/reports.hpp"

#include <stdexcept>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/listing.hpp"
#include "base/port_numbers.hpp"
#include "base/registration_listing.hpp"
#include "common/former_names.hpp"
#include "common/hex.hpp"
#include "common/mac_text.hpp"
#include "common/management.hpp"
#include "common/version.hpp"
#include "daemon/config/running_config.hpp"
#include "daemon/management/host_listing.hpp"
#include "daemon/management/policy_report.hpp"
#include "daemon/management/slices.hpp"
#include "trace.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

constexpr std::uint64_t highest_tag = 4095;

json with_former_names(json object) {
    for (const auto& [standard, former] : renamings) {
        if (object.contains(standard)) {
            object[former] = json(object[standard]);
        }
    }
    return object;
}

const char* action_name(dataplane::Verdict::Action action) {
    using enum dataplane::Verdict::Action;
    switch (action) {
    case forward:
        return "forward";
    case flood:
        return "flood";
    case race:
        return "race";
    case search:
        return "search";
    case protocol:
    case punt:
        return "consume";
    case drop:
        break;
    }
    return "drop";
}

json describe_mismatch(const std::optional<edge::Mismatch>& mismatch) {
    constexpr std::array kinds{"key", "protocol", "role"};
    if (!mismatch) {
        return nullptr;
    }
    const edge::Probe& neighbour = mismatch->neighbour;
    return {{"kind", kinds.at(static_cast<std::size_t>(mismatch->kind))},
            {"neighbour_mac", to_string(neighbour.from.bridge.mac)},
            {"neighbour_port", stp::number_of(neighbour.from.port)},
            {"neighbour_name", neighbour.name},
            {"neighbour_protocol", mismatch->protocol.empty() ? json() : json(mismatch->protocol)}};
}

Response registrations(const Protocol& protocol) {
    const auto* registry = dynamic_cast<const RegistrationListing*>(&protocol);
    if (registry == nullptr) {
        return Response::whole(json::array());
    }
    return array_by_cursor(std::bind_front(&RegistrationListing::list_registrations, registry));
}

Response protocol_list(const Protocol& protocol, const std::string& subject) {
    if (const auto* listing = dynamic_cast<const Listing*>(&protocol)) {
        return array_by_cursor(std::bind_front(&Listing::list, listing, subject));
    }
    json state = protocol.describe();
    return array_of(state.contains(subject) ? std::move(state[subject]) : json::array());
}

} // namespace

std::optional<Response> Reports::answer(const Request& request) const {
    if (request.command == "path") {
        return path(request);
    }
    return request.command == "show" ? std::optional{show(request)} : std::nullopt;
}

Response Reports::show(const Request& request) const {
    const std::string& subject = request.subject;
    if (subject == "bridge") {
        return bridge(summarise());
    }
    if (subject == "ports") {
        return ports(summarise());
    }
    if (subject == "counters") {
        return counters(summarise());
    }
    if (subject == "status") {
        return status();
    }
    if (subject == "vids" || subject == "switches" || subject == "instances" || subject == "trees") {
        return protocol_list(protocol_, subject);
    }
    if (subject == "registrations") {
        return registrations(protocol_);
    }
    if (subject == "policies") {
        json rows = describe_policies(dataplane_, protocol_.view().mesh_ports);
        std::transform(rows.begin(), rows.end(), rows.begin(), with_former_names);
        return array_of(std::move(rows));
    }
    if (subject == "config") {
        return Response::whole({{"text", config_text(options_)}, {"unsaved", options_.unsaved}});
    }
    if (subject == "hosts") {
        return hosts(request);
    }
    if (subject == "events") {
        return [this, after = request.number("after").value_or(0)](std::string& text) {
            text += core_.events().json_since(after);
            return false;
        };
    }
    throw std::invalid_argument{fmt::format(
        "this switch cannot show '{}'; ask for bridge, ports, vids, switches, instances, trees, hosts, "
        "policies, registrations, counters, events, status, config, mesh, links, findings or history",
        subject)};
}

Response Reports::hosts(const Request& request) const {
    HostFilter filter{.vlan = request.number("vlan", highest_tag), .port = port_in(request)};
    if (const auto mac = request.text("mac")) {
        filter.mac = parse_mac(*mac);
    }
    return list_hosts(dataplane_, protocol_, filter);
}

Response Reports::path(const Request& request) const {
    constexpr std::size_t longest = 256;
    const dataplane::Arrival arrival{
        port_in(request), static_cast<std::uint16_t>(request.number("vlan", highest_tag).value_or(0)),
        from_hex(request.text("frame").value_or(""))};
    if (arrival.frame.size() < ethernet_header_size || arrival.frame.size() > longest) {
        throw std::invalid_argument{fmt::format(
            R"("frame" is the first {} to {} bytes of one, in hexadecimal)", ethernet_header_size, longest)};
    }
    const dataplane::TraceResult result = dataplane_.trace(arrival);
    const dataplane::Verdict& verdict = result.verdict;
    const bool dropped = verdict.action == dataplane::Verdict::Action::drop;
    json exits = json::array();
    for (const auto& [port, frame] : result.departures) {
        exits.push_back({{"port", port_number(port)}, {"frame", to_hex(frame)}});
    }
    return Response::whole({{"port", number(arrival.port)},
                            {"action", action_name(verdict.action)},
                            {"reason", dropped ? json(former_name(to_string(verdict.reason))) : json()},
                            {"other_ports", numbers(verdict.other_ports)},
                            {"exits", std::move(exits)}});
}

Response Reports::status() const {
    const Summary summary = summarise();
    // The clock is read next to the counters, for whoever makes rates of them.
    return object_of({
        {"started_us", [this] { return Response::whole(started_on_.time_since_epoch() / 1us); }},
        {"uptime_us",
         [this] { return Response::whole((std::chrono::steady_clock::now() - started_) / 1us); }},
        {"counters", [this, summary] { return counters(summary); }},
        {"findings", [this] { return Response::whole(core_.findings()); }},
        {"bridge", [this, summary] { return bridge(summary); }},
        {"ports", [this, summary] { return ports(summary); }},
    });
}

Response Reports::bridge(const Summary& summary) const {
    const BridgeConfig& config = options_.bridge;
    json& bridge = summary->at("bridge");
    bridge.update({
        {"name", config.name},
        {"mac", to_string(config.mac)},
        {"priority", config.priority},
        {"draining", config.draining},
        {"transit_neighbours", numbers(protocol_.transit_neighbours())},
        {"ports", dataplane_.ports().size()},
        {"hosts", dataplane_.host_count()},
        {"max_hosts", config.max_hosts},
        {"table_full", core_.table_full()},
        {"unsaved", options_.unsaved},
        {"mtu", options_.dataplane.mtu},
        {"hello_interval_us", config.hello_interval / 1us},
        {"fast_hello_interval_us", config.fast_hello_interval / 1us},
        {"ageing_time_ms", options_.dataplane.ageing_time / 1ms},
        {"workers", dataplane_.worker_count()},
        {"poll", options_.dataplane.poll == dataplane::PollMode::busy ? "busy" : "adaptive"},
        {"uptime_s", (std::chrono::steady_clock::now() - started_) / 1s},
        {"version", version()},
        {"management_version", management_version},
    });
    bridge.emplace("max_vids", nullptr); // Every protocol has the key.
    return Response::whole(with_former_names(bridge));
}

/// A port may come or go while they are listed.
Response Reports::ports(const Summary& summary) const {
    return array_by_port(dataplane_.ports(), [this, summary](PortId port) {
        json& rows = summary->at("ports");
        return dataplane_.ports().contains(port) &&
                       index(port) < std::min(rows.size(), options_.bridge.ports.size())
                   ? describe_port(port, std::move(rows[index(port)]))
                   : json();
    });
}

json Reports::describe_port(PortId port, json row) const {
    const LinkState link = core_.link(port);
    const PortConfig& config = options_.bridge.ports[index(port)];
    row.update({
        {"number", port_number(port)},
        {"name", dataplane_.port(port).name()},
        {"mac", to_string(config.mac)},
        {"enabled", !options_.disabled.contains(port)},
        {"link", link.up},
        {"megabits", link.up && link.megabits > 0 ? json(link.megabits) : json()},
        {"forwarding", (protocol_.view().host_ports | protocol_.view().mesh_ports).contains(port)},
        {"declared", config.declared_host   ? json("host")
                     : config.declared_mesh ? json("mesh")
                                            : json()},
        {"bpdu_guard", config.bpdu_guard},
        {"root_guard", config.root_guard},
        {"mtu", std::min<std::size_t>(options_.dataplane.mtu,
                                      dataplane_.port(port).largest_known_frame() - ethernet_header_size)},
        {"last_change", core_.port_watch().last_change(port).what},
        {"last_change_us", core_.port_watch().last_change(port).time_us},
        {"mismatch", describe_mismatch(core_.port_watch().mismatch(port))},
    });
    return row;
}

Response Reports::counters(const Summary& summary) const {
    const auto drops = std::make_shared<std::map<std::string, std::uint64_t>>();
    const auto row = [this, drops](PortId port) -> json {
        if (!dataplane_.ports().contains(port)) {
            return {};
        }
        const dataplane::PortCounters counters = dataplane_.counters(port);
        // Scripts add the reasons up, so each is listed once, under the name that it has always had.
        std::map<std::string, std::uint64_t> own_drops;
        for (const auto& [reason, frames] : counters.drops) {
            const std::string name{former_name(reason)};
            (*drops)[name] += own_drops[name] = frames;
        }
        return with_former_names({
            {"number", port_number(port)},
            {"name", dataplane_.port(port).name()},
            {"rx_frames", counters.rx_frames},
            {"rx_bytes", counters.rx_bytes},
            {"tx_frames", counters.tx_frames},
            {"tx_bytes", counters.tx_bytes},
            {"flooded", counters.flooded},
            {"host_reports", counters.host_reports},
            {"host_reports_lost", counters.host_reports_lost},
            {"held_frames", counters.held_frames},
            {"hold_overflows", counters.hold_overflows},
            {"link_losses", counters.link_losses},
            {"reconnections", counters.reconnections},
            {"drops", own_drops},
        });
    };
    return object_of({
        {"ports", [this, row] { return array_by_port(dataplane_.ports(), row); }},
        {"drops", [drops] { return Response::whole(*drops); }},
        {"protocol", [summary] { return Response::whole(with_former_names(summary->at("counters"))); }},
        {"control", [this] { return Response::whole(with_former_names(core_.counters())); }},
        {"buffers",
         [this] {
             const auto [total, free] = dataplane_.buffers();
             return Response::whole({{"total", total}, {"free", free}, {"in_use", total - free}});
         }},
    });
}

/// A name comes before a number, as an interface may be called "2". A JSON number is always a number.
std::optional<PortId> Reports::port_in(const Request& request) const {
    const std::optional<std::string> word = request.text("port");
    if (!word) {
        return std::nullopt;
    }
    for (const PortId port : request.arguments->at("port").is_string() ? dataplane_.ports() : PortSet{}) {
        if (dataplane_.port(port).name() == *word) {
            return port;
        }
    }
    for (const PortId port : dataplane_.ports()) {
        if (std::to_string(port_number(port)) == *word) {
            return port;
        }
    }
    throw std::invalid_argument{
        fmt::format("this switch has no port '{}'; 'meshtree show ports' lists names and numbers", *word)};
}

Reports::Summary Reports::summarise() const {
    return std::make_shared<json>(protocol_.summary());
}

} // namespace meshtree::daemon
