#include "daemon/management/policy_report.hpp"

#include <nlohmann/json.hpp>

#include "daemon/config/policy_options.hpp"
#include "features/rules.hpp"

namespace meshtree::daemon {

using nlohmann::json;

json describe_policies(dataplane::Dataplane& dataplane, PortSet mesh_ports) {
    const auto unless_zero = [](std::uint32_t number) { return number != 0 ? json(number) : json(); };
    json rows = json::array();
    for (const PortId port : dataplane.ports()) {
        const auto& [policy, mac_limiter, meter] = dataplane.rules()[port];
        const dataplane::PortVlans& vlans = policy.vlans;
        rows.push_back({
            {"number", port_number(port)},
            {"name", dataplane.port(port).name()},
            {"access_vlan", unless_zero(vlans.trunk ? 0 : vlans.native)},
            {"trunk_vlans", vlans.trunk ? json(format_vlan_list(vlans.tagged)) : json()},
            {"native_vlan", unless_zero(vlans.trunk ? vlans.native : 0)},
            {"static_hosts", policy.static_hosts.size()},
            {"host_limit", unless_zero(policy.host_limit)},
            {"hosts_admitted", mac_limiter ? json(mac_limiter->size()) : json()},
            {"storm_limit", unless_zero(policy.storm_limit)},
            {"inactive", mesh_ports.contains(port) && policy != dataplane::PortPolicy{}},
        });
    }
    return rows;
}

} // namespace meshtree::daemon
