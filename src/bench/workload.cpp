#include "bench/workload.hpp"

#include <stdexcept>
#include <vector>

#include <fmt/format.h>

namespace meshtree::bench {
namespace {

void aim(Pattern& pattern, PortId from, PortSet to) {
    Pattern::Targets& targets = pattern.targets.at(index(from)) = {};
    for (const PortId port : to) {
        targets.ports.at(targets.count++) = static_cast<std::uint8_t>(port);
    }
}

} // namespace

void Workload::check() const {
    if (hosts % ports != 0 || hosts == 0) {
        throw std::invalid_argument{
            fmt::format("--hosts: {} hosts cannot be dealt evenly over {} ports; try {}", hosts, ports,
                        std::max(hosts - hosts % ports, ports))};
    }
    if (traffic == Traffic::churn && ports == most_ports) {
        throw std::invalid_argument{
            fmt::format("--traffic churn needs a port to flap; give fewer --ports than {}", most_ports)};
    }
    if (traffic == Traffic::ecmp && (ports < 4 || ports % 2 != 0)) {
        throw std::invalid_argument{"--traffic ecmp needs an even number of --ports, and at least 4"};
    }
    if (vlans == Vlans::trunk_to_access && !mesh_ports().empty()) {
        throw std::invalid_argument{"--vlan trunk-to-access is between host ports; use --traffic local"};
    }
}

PortSet Workload::mesh_ports() const {
    if (traffic == Traffic::ingress || traffic == Traffic::egress) {
        return all_ports() - PortSet::first(ports / 2);
    }
    return traffic == Traffic::transit || traffic == Traffic::ecmp ? all_ports() : PortSet{};
}

PortSet Workload::tagged_ports() const {
    if (vlans == Vlans::trunk_to_access) {
        return PortSet::first(ports / 2);
    }
    return vlans == Vlans::none ? PortSet{} : vlans == Vlans::trunk ? all_ports() : mesh_ports();
}

void Workload::describe_ports(SharedMemory& shared, bool encapsulates) const {
    shared.port_count = ports;
    shared.links_per_neighbour = links_per_neighbour();
    shared.has_vlans = vlans != Vlans::none;
    for (const PortId port : all_ports()) {
        shared.ports.at(index(port)).core_link = encapsulates && mesh_ports().contains(port);
        shared.ports.at(index(port)).tagged = tagged_ports().contains(port);
    }
}

Pattern Workload::learning() const {
    Pattern pattern{.hosts_per_port = hosts / ports,
                    .scattered = addresses == Addresses::random,
                    .order = Pattern::Order::in_turn,
                    .flows = flows};
    for (std::size_t nth = 0; nth < pattern.lengths.size(); ++nth) {
        pattern.lengths.at(nth) = nth_length(size, nth);
    }
    for (const PortId port : all_ports()) {
        aim(pattern, port, {port_at((index(port) + ports / 2) % ports)});
    }
    return pattern;
}

Pattern Workload::measuring() const {
    Pattern pattern = learning();
    pattern.burst = burst;
    pattern.cold = headers == Headers::cold;
    pattern.broadcast = traffic == Traffic::broadcast;
    pattern.newcomers_per_second = traffic == Traffic::churn ? churn_per_second : 0;
    const PortSet all = all_ports();
    const PortSet first_half = PortSet::first(ports / 2);
    const PortSet senders = traffic == Traffic::ingress || vlans == Vlans::trunk_to_access ? first_half
                            : traffic == Traffic::egress                                   ? all - first_half
                                                                                           : all;
    for (const PortId port : all - senders) {
        aim(pattern, port, {});
    }
    if (addresses == Addresses::random) {
        pattern.order = Pattern::Order::random;
        for (const PortId port : senders) {
            const PortSet own{port, port_at(index(port) ^ (links_per_neighbour() - 1))};
            aim(pattern, port, all - (senders == all ? own : senders));
        }
    }
    return pattern;
}

std::string Workload::shape() const {
    std::vector<std::string> words;
    const auto add = [&](bool differs, const std::string& text) {
        if (differs) {
            words.push_back(text);
        }
    };
    add(ports != default_ports, fmt::format("{} ports", ports));
    add(burst != largest_burst, fmt::format("bursts of {}", burst));
    add(flows != 0, fmt::format("{} UDP flows", flows));
    add(vlans != Vlans::none, fmt::format("{} VLAN", name_in(vlans_names, vlans)));
    add(policy != Policy::none, policy == Policy::host_limit ? "host limit" : "static hosts");
    add(headers == Headers::cold, "cold headers");
    return fmt::to_string(fmt::join(words, ", "));
}

} // namespace meshtree::bench
