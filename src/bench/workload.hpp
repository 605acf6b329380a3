// One case of the benchmark, and what it asks of the ports.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "bench/traffic/shared_memory.hpp"
#include "meshtree/port.hpp"

namespace meshtree::bench {

enum class Traffic : std::uint8_t {
    local,     ///< Between four host ports.
    ingress,   ///< From two host ports to hosts behind two neighbours.
    egress,    ///< The other way.
    transit,   ///< Between four neighbours.
    broadcast, ///< From each host port to the other three.
    churn,     ///< As local, while hosts come and go and a fifth port flaps.
};
inline constexpr std::array traffic_names{"local", "ingress", "egress", "transit", "broadcast", "churn"};

enum class Addresses : std::uint8_t { random, sequential };
inline constexpr std::array addresses_names{"random", "sequential"};

inline constexpr std::uint32_t imix = 0; ///< As a size: 7 of 64 bytes, 4 of 594 and 1 of 1518.
inline constexpr std::uint32_t churn_per_second = 100'000;

struct Workload {
    Traffic traffic = Traffic::local;
    std::uint32_t hosts = 1024; ///< A multiple of four.
    std::uint32_t size = 64;    ///< With the FCS.
    Addresses addresses = Addresses::random;

    /// The ports that have a switch at the far end.
    PortSet mesh_ports() const;
    /// Every host speaks in turn, to one that will be known once all have spoken.
    Pattern learning() const;
    Pattern measuring() const;
    /// How many frames come out for each that goes in.
    unsigned copies() const { return traffic == Traffic::broadcast ? traffic_ports - 1 : 1; }

    const char* traffic_name() const { return traffic_names.at(static_cast<std::size_t>(traffic)); }
    const char* addresses_name() const { return addresses_names.at(static_cast<std::size_t>(addresses)); }
    std::string size_name() const { return size == imix ? "imix" : std::to_string(size); }
};

} // namespace meshtree::bench
