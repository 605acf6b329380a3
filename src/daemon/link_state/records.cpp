#include "daemon/link_state/records.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "common/fields.hpp"
#include "common/json_text.hpp"
#include "common/safe_text.hpp"

namespace meshtree::daemon {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(SwitchRecord, name, version, protocol, mtu, hello_interval_us,
                                                hello_time_ms, ageing_time_ms, table_full, fullest_port,
                                                unsaved, first_unsaved)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PortRecord, name, state, megabits, mtu, last_change_us,
                                                host_port, native_vlan, trunk_vlans, guard, peer, peer_mac,
                                                peer_port, peer_name, mismatch, peer_protocol, former_mac)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(EventRecord, event, time_us, port, peer_mac, peer_port, cause)

namespace {

using cli::member;
using nlohmann::json;

/// So that a record fits a frame, even if all of its text needs escapes.
constexpr std::size_t longest_name = 64;
constexpr std::size_t longest_text = 256;

std::string text_of(const json& value, std::size_t longest = longest_text) {
    return value.is_string() ? safe_text(value.get_ref<const std::string&>().substr(0, longest)) : "";
}

unsigned number_of(const json& value) {
    return value.is_number() ? value.get<unsigned>() : 0;
}

std::string state_of(const json& row, const json& tree) {
    if (row.at("enabled") == false || row.at("link") == false) {
        return row.at("enabled") == false ? "disabled" : "down";
    }
    if (!member(row, "reason").is_null()) {
        return row.at("reason") == "suspect" ? "up" : row.at("reason"); // Until it is lost or is back.
    }
    if (tree.is_null()) {
        return member(row, "neighbour_mac").is_null() ? "listening" : "up";
    }
    if (tree.at("silent") == true || tree.at("disputed") == true) {
        return tree.at("silent") == true ? "silent" : "one-way";
    }
    return row.at("forwarding") == true ? "forwarding" : "blocked";
}

void set_peer(PortRecord& port, const char* kind, const json& mac, const json& number, const json& name) {
    port.peer = kind;
    port.peer_mac = text_of(mac);
    port.peer_port = number_of(number);
    port.peer_name = name == mac ? "" : text_of(name, longest_name);
}

void find_peer(PortRecord& port, const json& row, const json& tree, const PortRecord& before) {
    if (const json& mismatch = member(row, "mismatch"); !mismatch.is_null()) {
        set_peer(port, "mismatch", mismatch.at("neighbour_mac"), mismatch.at("neighbour_port"),
                 mismatch.at("neighbour_name"));
        port.mismatch = mismatch.at("kind");
        port.peer_protocol = text_of(mismatch.at("neighbour_protocol"));
    } else if (!member(row, "neighbour_mac").is_null()) {
        const json& offered = row.at("capabilities");
        const bool keeps_database = std::count(offered.begin(), offered.end(), "link_state") != 0;
        set_peer(port, keeps_database ? "mesh" : "release", row.at("neighbour_mac"), row.at("neighbour_port"),
                 keeps_database ? json{} : member(row, "neighbour_name"));
    } else if (!member(tree, "neighbour_bridge_mac").is_null()) {
        set_peer(port, "bridge", tree.at("neighbour_bridge_mac"), tree.at("neighbour_bridge_port"), {});
    } else if (!port.at_edge() && before.name == port.name) {
        set_peer(port, before.peer.c_str(), before.peer_mac, before.peer_port, before.peer_name);
    }
}

} // namespace

SwitchRecord describe_switch(const json& bridge) {
    const json& tree = bridge.contains("spanning_tree") ? bridge.at("spanning_tree") : bridge;
    const json& unsaved = bridge.at("unsaved");
    const bool full = bridge.at("table_full");
    return {.name = text_of(bridge.at("name")),
            .version = bridge.at("version"),
            .protocol = bridge.at("protocol"),
            .mtu = bridge.at("mtu"),
            .hello_interval_us = bridge.at("hello_interval_us"),
            .hello_time_ms = tree.at("hello_time_ms"),
            .ageing_time_ms = bridge.at("ageing_time_ms"),
            .table_full = full,
            .fullest_port = full ? number_of(member(bridge, "fullest_port")) : 0,
            .unsaved = static_cast<unsigned>(unsaved.size()),
            .first_unsaved = unsaved.empty() ? "" : text_of(unsaved.front())};
}

PortRecord describe_port(const json& row, const json& policy, const PortRecord& before) {
    const json& tree = row.contains("state") ? row : member(row, "spanning_tree");
    const std::string trunk = text_of(member(policy, "trunk_vlans"), longest_text + 1);
    PortRecord port{.name = text_of(row.at("name"), longest_name),
                    .state = state_of(row, tree),
                    .megabits = number_of(row.at("megabits")),
                    .mtu = row.at("mtu"),
                    .last_change_us = row.at("last_change_us"),
                    .host_port = row.at("declared") == "host",
                    .native_vlan =
                        number_of(member(policy, "access_vlan")) + number_of(member(policy, "native_vlan")),
                    .trunk_vlans = trunk.size() > longest_text ? "all" : trunk,
                    .guard = text_of(member(tree, "guard"))};
    if (port.guard == "root" && row.at("root_guard") == false) {
        port.guard = "host";
    }
    find_peer(port, row, tree, before);
    if (port.in_mesh()) {
        port.former_mac = port.peer_mac;
    } else if (before.name == port.name && !port.host_port && port.state != "disabled") {
        port.former_mac = before.former_mac;
    }
    return port;
}

template <typename Record>
Bytes encode_record(const Record& record) {
    static const json defaults = Record{};
    json object = record;
    for (const auto& [key, value] : defaults.items()) {
        if (object.at(key) == value) {
            object.erase(key);
        }
    }
    const std::string text = json_text(object);
    return {text.begin(), text.end()};
}

template <typename Record>
std::optional<Record> decode_record(ByteView body) {
    try {
        return parse_from_wire({reinterpret_cast<const char*>(body.data()), body.size()}).get<Record>();
    } catch (const json::exception&) {
        return std::nullopt;
    }
}

template Bytes encode_record(const SwitchRecord&);
template Bytes encode_record(const PortRecord&);
template Bytes encode_record(const EventRecord&);
template std::optional<SwitchRecord> decode_record(ByteView);
template std::optional<PortRecord> decode_record(ByteView);
template std::optional<EventRecord> decode_record(ByteView);

json parse_from_wire(std::string_view text) {
    constexpr int deepest = 16;
    bool too_deep = false;
    const auto keep = [&](int depth, json::parse_event_t, json&) {
        too_deep |= depth > deepest;
        return !too_deep;
    };
    json value = json::parse(text, keep, false);
    return too_deep ? json(json::value_t::discarded) : std::move(value);
}

} // namespace meshtree::daemon
