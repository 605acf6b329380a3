// Hosts are numbered from 1 in the order of their switches, and the number ends each of their addresses.
#include "lab/plan.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>
#include <utility>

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

std::vector<const Kind*> choose_kinds(const Plan& plan) {
    std::vector chosen(plan.topology.switches.size(), &kind_of(plan.protocol));
    std::set<std::size_t> named;
    for (const auto& [node, protocol, flags] : plan.exceptions) {
        chosen.at(node) = &kind_of(protocol);
        if (!named.insert(node).second) {
            throw std::invalid_argument{
                fmt::format("switch {} is named twice by --switch; keep one", plan.topology.switches[node])};
        }
        if (chosen[node]->make != Make::meshtree && !flags.empty()) {
            throw std::invalid_argument{
                fmt::format("{} is not run by meshtreed; leave out the options after it", protocol)};
        }
    }
    if (!plan.daemon_flags.empty() && std::ranges::count(chosen, Make::meshtree, &Kind::make) == 0) {
        throw std::invalid_argument{
            fmt::format("{} is not run by meshtreed; leave out the options after '--'", plan.protocol)};
    }
    return chosen;
}

/// A loop that nothing could break would keep the machine busy with one broadcast for ever.
void refuse_unmanaged_loops(const Layout& layout) {
    topology::Topology unmanaged{.switches = layout.plan.topology.switches};
    std::ranges::copy_if(
        layout.plan.topology.links, std::back_inserter(unmanaged.links), [&](const topology::Link& link) {
            return layout.kind(link.a).make == Make::unmanaged && layout.kind(link.b).make == Make::unmanaged;
        });
    const std::vector<std::size_t> parts = islands(unmanaged);
    if (unmanaged.links.size() + std::set(parts.begin(), parts.end()).size() > parts.size()) {
        throw std::invalid_argument{"hubs and unmanaged switches make a loop among themselves, which nothing "
                                    "could break; give one of them a protocol with --switch"};
    }
}

/// As the wiring has them, but past switches that elect nothing, and with the chosen root first.
void give_priorities(Layout& layout) {
    std::vector<std::size_t> order;
    if (const std::string& root = layout.plan.root; !root.empty()) {
        order.push_back(layout.find_switch(root));
        if (layout.kind(order[0]).make == Make::unmanaged) {
            throw std::invalid_argument{
                fmt::format("switch {} runs no protocol, and so cannot be root; choose another", root)};
        }
    }
    std::vector<std::uint16_t> priorities;
    for (std::size_t node = 0; node < layout.switch_count(); ++node) {
        priorities.push_back(std::exchange(layout.wiring.switches[node].priority, usual_priority));
        if (layout.kind(node).make != Make::unmanaged && layout.name_of(node) != layout.plan.root) {
            order.push_back(node);
        }
    }
    for (std::size_t place = 0; place < order.size(); ++place) {
        layout.wiring.switches[order[place]].priority = priorities[place];
    }
}

} // namespace

Layout::Layout(Plan wanted) : plan{std::move(wanted)}, switch_kinds{choose_kinds(plan)} {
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
    refuse_unmanaged_loops(*this);
    give_priorities(*this);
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

std::vector<std::string> Layout::daemon_flags(std::size_t node) const {
    std::vector<std::string> flags = plan.daemon_flags;
    if (const auto own = std::ranges::find(plan.exceptions, node, &Plan::Switch::node);
        own != plan.exceptions.end()) {
        flags.insert(flags.end(), own->daemon_flags.begin(), own->daemon_flags.end());
    }
    return flags;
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
