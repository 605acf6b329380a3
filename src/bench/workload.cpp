#include "bench/workload.hpp"

namespace meshtree::bench {
namespace {

constexpr std::uint16_t fcs_size = 4;
constexpr std::array<std::uint16_t, 12> imix_sizes{64, 594, 64, 64, 594, 64, 1518, 64, 594, 64, 64, 594};

constexpr PortSet all = PortSet::first(traffic_ports);
constexpr PortSet first_half = PortSet::first(traffic_ports / 2);

void aim(Pattern& pattern, PortId from, PortSet to) {
    Pattern::Targets& targets = pattern.targets.at(index(from)) = {};
    for (const PortId port : to) {
        targets.ports.at(targets.count++) = static_cast<std::uint8_t>(port);
    }
}

} // namespace

PortSet Workload::mesh_ports() const {
    if (traffic == Traffic::ingress || traffic == Traffic::egress) {
        return all - first_half;
    }
    return traffic == Traffic::transit ? all : PortSet{};
}

Pattern Workload::learning() const {
    Pattern pattern{.hosts_per_port = hosts / traffic_ports,
                    .scattered = addresses == Addresses::random,
                    .order = Pattern::Order::in_turn};
    for (std::size_t i = 0; i < imix_sizes.size(); ++i) {
        pattern.lengths.at(i) = (size == imix ? imix_sizes.at(i) : size) - fcs_size;
    }
    for (const PortId port : all) {
        aim(pattern, port, {port_at((index(port) + traffic_ports / 2) % traffic_ports)});
    }
    return pattern;
}

Pattern Workload::measuring() const {
    Pattern pattern = learning();
    pattern.broadcast = traffic == Traffic::broadcast;
    pattern.newcomers_per_second = traffic == Traffic::churn ? churn_per_second : 0;
    const PortSet senders = traffic == Traffic::ingress  ? first_half
                            : traffic == Traffic::egress ? all - first_half
                                                         : all;
    for (const PortId port : all - senders) {
        aim(pattern, port, {});
    }
    if (addresses == Addresses::random) {
        pattern.order = Pattern::Order::random;
        for (const PortId port : senders) {
            aim(pattern, port, senders == all ? all - PortSet{port} : all - senders);
        }
    }
    return pattern;
}

} // namespace meshtree::bench
