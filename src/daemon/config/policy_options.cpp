#include "daemon/config/policy_options.hpp"

#include <map>

#include "common/option_values.hpp"
#include "common/text_file.hpp"
#include "daemon/config/identity.hpp"

namespace meshtree::daemon {
namespace {

using dataplane::highest_vlan;
using dataplane::PortPolicy;

bool is_none(const std::string& text) {
    return lower_case(text) == "none";
}

/// The parts between separators, without their spaces. Empty ones are left out.
std::vector<std::string> items_of(std::string_view text, std::string_view separators) {
    std::vector<std::string> items;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
        end = std::min(text.find_first_of(separators, start), text.size());
        if (const std::string_view item = trim(text.substr(start, end - start)); !item.empty()) {
            items.emplace_back(item);
        }
    }
    return items;
}

std::uint16_t vlan_number(std::string_view text) {
    try {
        return static_cast<std::uint16_t>(parse_number(std::string{trim(text)}, 1, highest_vlan));
    } catch (const std::invalid_argument&) {
        refuse("'{}' is no VLAN; use a number from 1 to {}", trim(text), highest_vlan);
    }
}

PortPolicy make_policy(const PolicyOptions& given, const std::string& port) {
    const bool trunk = given.trunk_vlans.any();
    if (given.access_vlan != 0 && trunk) {
        refuse("'{}' is both an access port and a trunk; for a trunk's untagged frames, use --native-vlan",
               port);
    }
    if (given.native_vlan != 0 && !trunk) {
        refuse("'{}' has a native VLAN but is no trunk; add --trunk-vlans, or use --access-vlan instead",
               port);
    }
    PortPolicy policy{.vlans = {trunk ? given.native_vlan : given.access_vlan, trunk, given.trunk_vlans},
                      .host_limit = given.host_limit,
                      .storm_limit = given.storm_limit};
    if (given.native_vlan != 0) {
        policy.vlans.tagged.set(given.native_vlan);
    }
    for (const HostKey host : given.static_hosts) {
        const std::uint16_t vlan = host.vlan() != 0 ? host.vlan() : policy.vlans.native;
        if (!policy.vlans.carries(vlan)) {
            refuse("static host {0} is in no VLAN that '{1}' carries; name one that it does, as in {0}@10",
                   to_string(host.mac()), port);
        }
        policy.static_hosts.emplace_back(host.mac(), vlan);
    }
    std::ranges::sort(policy.static_hosts);
    policy.static_hosts.erase(std::ranges::unique(policy.static_hosts).begin(), policy.static_hosts.end());
    return policy;
}

} // namespace

std::uint16_t parse_vlan(const std::string& text) {
    return is_none(text) ? 0 : vlan_number(text);
}

dataplane::VlanSet parse_vlan_list(const std::string& text) {
    dataplane::VlanSet vlans;
    if (is_none(text)) {
        return vlans;
    }
    for (const std::string& item : items_of(text, ",")) {
        const bool all = lower_case(item) == "all";
        const std::size_t dash = item.find('-');
        if (dash == 0 || dash + 1 == item.size()) {
            refuse("'{}' is no range of VLANs; write both its ends, as in 20-29", item);
        }
        const std::uint16_t first = all ? 1 : vlan_number(item.substr(0, dash));
        const std::uint16_t last =
            all ? highest_vlan : vlan_number(dash == item.npos ? item : item.substr(dash + 1));
        if (last < first) {
            refuse("'{}' runs backwards; write {}-{}", item, last, first);
        }
        for (std::size_t vlan = first; vlan <= last; ++vlan) {
            vlans.set(vlan);
        }
    }
    if (vlans.none()) {
        refuse("'{}' lists no VLAN; write a list such as 10,20-29, or all", text);
    }
    return vlans;
}

std::vector<HostKey> parse_static_hosts(const std::string& text) {
    std::vector<HostKey> hosts;
    if (is_none(text)) {
        return hosts;
    }
    for (const std::string& item : items_of(text, ", \t")) {
        const std::size_t at = item.find('@');
        hosts.emplace_back(parse_switch_mac(item.substr(0, at)),
                           at == item.npos ? 0 : vlan_number(item.substr(at + 1)));
    }
    if (hosts.empty()) {
        refuse("'{}' lists no host; write an address such as 02:00:00:00:00:01", text);
    }
    return hosts;
}

std::uint32_t parse_limit(const std::string& text, std::uint32_t most) {
    return is_none(text) ? 0 : static_cast<std::uint32_t>(parse_number(text, 1, most));
}

std::string format_vlan_list(const dataplane::VlanSet& vlans) {
    std::string text;
    for (std::size_t first = 1, last = 1; first <= highest_vlan; first = ++last) {
        if (vlans[first]) {
            while (last < highest_vlan && vlans[last + 1]) {
                ++last;
            }
            text += fmt::format("{}{}", text.empty() ? "" : ",", first);
            text += last > first ? fmt::format("-{}", last) : "";
        }
    }
    return text;
}

std::vector<PortPolicy> make_policies(std::span<const PolicyOptions> given,
                                      std::span<const std::string> ports, std::size_t max_hosts) {
    std::vector<PortPolicy> policies;
    std::map<HostKey, std::size_t> homes;
    for (std::size_t port = 0; port < ports.size(); ++port) {
        for (const HostKey host : policies.emplace_back(make_policy(given[port], ports[port])).static_hosts) {
            if (const auto [home, fresh] = homes.emplace(host, port); !fresh) {
                refuse("static host {} is at both '{}' and '{}'; keep one", to_string(host.mac()),
                       ports[home->second], ports[port]);
            }
        }
    }
    if (homes.size() > PortPolicy::most_static_hosts) {
        refuse("{} static hosts are too many; a switch has at most {}", homes.size(),
               PortPolicy::most_static_hosts);
    }
    if (homes.size() > max_hosts) {
        refuse("{} static hosts do not fit a table of {}; raise --max-hosts", homes.size(), max_hosts);
    }
    return policies;
}

} // namespace meshtree::daemon
