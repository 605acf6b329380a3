// One case of the benchmark, and what it asks of the ports.
#pragma once

#include <cstdint>
#include <string>

#include "bench/frame_sizes.hpp"
#include "bench/traffic/shared_memory.hpp"
#include "meshtree/port.hpp"

namespace meshtree::bench {

enum class Traffic : std::uint8_t {
    local,     ///< Between host ports.
    ingress,   ///< From host ports, which are the first half, to hosts behind neighbours.
    egress,    ///< The other way.
    transit,   ///< Between neighbours.
    broadcast, ///< From each host port to the others.
    churn,     ///< As local, while hosts come and go and one more port flaps.
    ecmp,      ///< As transit, with two links to each neighbour.
};
inline constexpr std::array traffic_names{"local",     "ingress", "egress", "transit",
                                          "broadcast", "churn",   "ecmp"};

enum class Addresses : std::uint8_t { random, sequential };
inline constexpr std::array addresses_names{"random", "sequential"};

/// Of the host ports. With trunk_to_access, the first half are trunks, and send to the others.
enum class Vlans : std::uint8_t { none, access, trunk, trunk_to_access };
inline constexpr std::array vlans_names{"none", "access", "trunk", "trunk-to-access"};

/// Of the host ports. Neither refuses any frame.
enum class Policy : std::uint8_t { none, host_limit, static_hosts };
inline constexpr std::array policy_names{"none", "host-limit", "static-hosts"};

enum class Headers : std::uint8_t { hot, cold };
inline constexpr std::array headers_names{"hot", "cold"};

template <typename Enum, std::size_t Count>
const char* name_in(const std::array<const char*, Count>& names, Enum value) {
    return names.at(static_cast<std::size_t>(value));
}

inline constexpr std::uint32_t churn_per_second = 100'000;

struct Workload {
    Traffic traffic = Traffic::local;
    std::uint32_t hosts = 1024; ///< A multiple of `ports`.
    std::uint32_t size = 64;
    Addresses addresses = Addresses::random;
    std::uint32_t ports = default_ports;
    std::uint32_t burst = largest_burst;
    std::uint32_t flows = 0; ///< As in a Pattern.
    Vlans vlans = Vlans::none;
    Policy policy = Policy::none;
    Headers headers = Headers::hot;

    /// Throws std::invalid_argument if its parts do not go together.
    void check() const;

    PortSet all_ports() const { return PortSet::first(ports); }
    /// The ports that have a switch at the far end.
    PortSet mesh_ports() const;
    PortSet tagged_ports() const;
    std::uint32_t links_per_neighbour() const { return traffic == Traffic::ecmp ? 2 : 1; }
    /// Sets the ports up, before a program starts.
    void describe_ports(SharedMemory& shared, bool encapsulates) const;
    /// Every host speaks in turn, to one that will be known once all have spoken.
    Pattern learning() const;
    Pattern measuring() const;
    /// How many frames come out for each that goes in.
    unsigned copies() const { return traffic == Traffic::broadcast ? ports - 1 : 1; }

    const char* traffic_name() const { return name_in(traffic_names, traffic); }
    /// How it differs from the default in `ports` and what follows, such as "16 ports, bursts of 4".
    std::string shape() const;
};

} // namespace meshtree::bench
