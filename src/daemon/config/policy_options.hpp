// The values of the options that make a port's policy, and what they must agree on.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "api/port_policy.hpp"

namespace meshtree::daemon {

/// One port's, as they were given.
struct PolicyOptions {
    std::uint16_t access_vlan = 0;
    std::uint16_t native_vlan = 0;
    dataplane::VlanSet trunk_vlans;
    std::vector<HostKey> static_hosts; ///< In VLAN 0 where none was named.
    std::uint32_t host_limit = 0;
    std::uint32_t storm_limit = 0;
};

// Each of these takes "none" as well, and throws one line for the user.
std::uint16_t parse_vlan(const std::string& text);
/// "10,20-29", or "all".
dataplane::VlanSet parse_vlan_list(const std::string& text);
/// "02:00:00:00:00:01, 02:00:00:00:00:02@10"
std::vector<HostKey> parse_static_hosts(const std::string& text);
std::uint32_t parse_limit(const std::string& text, std::uint32_t most);

/// As parse_vlan_list() reads it.
std::string format_vlan_list(const dataplane::VlanSet& vlans);

/// `given` has one for each of `ports`. Throws if they contradict each other.
std::vector<dataplane::PortPolicy> make_policies(std::span<const PolicyOptions> given,
                                                 std::span<const std::string> ports, std::size_t max_hosts);

} // namespace meshtree::daemon
