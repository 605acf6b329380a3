// The bodies of link-state records. They are JSON objects, so that a later release can add keys, and a key
// that has its default is left out. docs/wire-format.md lists them.
#pragma once

#include <optional>
#include <string>

#include <nlohmann/json_fwd.hpp>

#include "base/bytes.hpp"

namespace meshtree::daemon {

struct SwitchRecord {
    std::string name;
    std::string version;
    std::string protocol;
    std::uint32_t mtu = 0;
    std::uint32_t hello_interval_us = 0;
    std::uint32_t hello_time_ms = 0;
    std::uint64_t ageing_time_ms = 0;
    bool table_full = false;
    unsigned fullest_port = 0; ///< Of a full table.
    unsigned unsaved = 0;
    std::string first_unsaved;
};

struct PortRecord {
    bool in_mesh() const { return state == "up"; }
    /// It leads to hosts, or to a standard bridge.
    bool at_edge() const { return state == "forwarding" || state == "blocked"; }
    bool has_vlans() const { return native_vlan != 0 || !trunk_vlans.empty(); }

    std::string name;
    std::string state; ///< As in `show links`.
    std::uint32_t megabits = 0;
    std::uint32_t mtu = 0;
    std::int64_t last_change_us = 0;
    bool host_port = false;
    unsigned native_vlan = 0;
    std::string trunk_vlans; ///< A list that is too long is "all".
    std::string guard;

    /// "mesh", "release" for one that keeps no database, "bridge" or "mismatch". A link that is down has its
    /// last.
    std::string peer;
    std::string peer_mac;
    unsigned peer_port = 0;
    std::string peer_name;
    std::string mismatch;
    std::string peer_protocol;
    std::string former_mac; ///< Of its last neighbour in the mesh.
};

struct EventRecord {
    std::string event;
    std::int64_t time_us = 0;
    unsigned port = 0;
    std::string peer_mac;
    unsigned peer_port = 0;
    std::string cause;
};

/// From `show bridge`.
SwitchRecord describe_switch(const nlohmann::json& bridge);
/// From its rows of `show ports` and `show policies`, and its last record.
PortRecord describe_port(const nlohmann::json& row, const nlohmann::json& policy, const PortRecord& before);

template <typename Record>
Bytes encode_record(const Record& record);
/// Nothing unless it is an object whose known keys have their types.
template <typename Record>
std::optional<Record> decode_record(ByteView body);

/// Discarded if it is not JSON, or is nested so deeply that writing it would exhaust the stack.
nlohmann::json parse_from_wire(std::string_view text);

} // namespace meshtree::daemon
