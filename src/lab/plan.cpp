// Hosts are numbered from 1 in the order of their switches, and the number ends each of their addresses.
#include "lab/plan.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::lab {
namespace {

/// "h", made longer for as long as a host could be mistaken for a switch.
std::string host_prefix(const std::vector<std::string>& switches) {
    std::string prefix = "h";
    const auto looks_like_a_host = [&](const std::string& name) {
        return name.size() > prefix.size() && name.starts_with(prefix) &&
               name.find_first_not_of("0123456789", prefix.size()) == std::string::npos;
    };
    while (std::ranges::any_of(switches, looks_like_a_host)) {
        prefix += 'h';
    }
    return prefix;
}

std::size_t find(const Layout& layout, std::string_view name, std::size_t count, std::string_view kind) {
    constexpr std::size_t most_listed = 16;
    std::string choices;
    for (std::size_t node = 0; node < count; ++node) {
        if (layout.name_of(node) == name) {
            return node;
        }
        if (node <= most_listed) {
            choices +=
                fmt::format("{}{}", node > 0 ? ", " : "", node < most_listed ? layout.name_of(node) : "...");
        }
    }
    throw std::invalid_argument{
        fmt::format("lab '{}' has no {} called '{}'; choose from {}", layout.plan.name, kind, name, choices)};
}

} // namespace

Make make_of(std::string_view protocol) {
    if (protocol == "linux-stp" || protocol == "linux-stp-fast") {
        return Make::linux_bridge;
    }
    return protocol == "ovs-rstp" ? Make::open_vswitch : Make::meshtree;
}

Layout::Layout(Plan wanted) : plan{std::move(wanted)} {
    if (make_of(plan.protocol) != Make::meshtree && !plan.daemon_flags.empty()) {
        throw std::invalid_argument{
            fmt::format("{} is not run by meshtreed; leave out the options after '--'", plan.protocol)};
    }
    if (plan.topology.switches.size() > max_switches) {
        throw std::invalid_argument{
            fmt::format("{} has {} switches, and a lab at most {}; use 'meshtree sim'", plan.topology.name,
                        plan.topology.switches.size(), max_switches)};
    }
    wiring = wire(plan.topology, plan.hosts_per_switch);
    for (std::size_t node = 0; node < switch_count(); ++node) {
        if (wiring.switches[node].ports.empty()) {
            throw std::invalid_argument{fmt::format("switch {} would have no ports; give it a link or a host",
                                                    plan.topology.switches[node])};
        }
    }
    const std::string prefix = host_prefix(plan.topology.switches);
    for (const topology::End& end : wiring.hosts) {
        const std::size_t number = hosts.size() + 1;
        hosts.push_back({.name = fmt::format("{}{}", prefix, number),
                         .at = end,
                         .mac = Mac{0x02'00'00'00'00'00 + number},
                         .ipv4 = fmt::format("10.0.{}.{}", number / 256, number % 256),
                         .ipv6 = fmt::format("fd00::{:x}", number)});
    }
}

const std::string& Layout::name_of(std::size_t node) const {
    return node < switch_count() ? plan.topology.switches[node] : hosts.at(node - switch_count()).name;
}

std::size_t Layout::find_node(std::string_view name) const {
    return find(*this, name, node_count(), "switch or host");
}

std::size_t Layout::find_switch(std::string_view name) const {
    return find(*this, name, switch_count(), "switch");
}

std::string interface_name(PortId port) {
    return fmt::format("eth{}", port_number(port));
}

Mac port_mac(topology::End end) {
    return Mac{0x02'00'01'00'00'00 + ((end.node + 1) << 8) + port_number(end.port)};
}

} // namespace meshtree::lab
