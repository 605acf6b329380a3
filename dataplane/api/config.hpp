// What the data plane is started with.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "api/port_policy.hpp"
#include "meshtree/time.hpp"
#include "runtime/simd.hpp"

namespace meshtree::dataplane {

enum class PollMode : std::uint8_t {
    adaptive, ///< An idle worker blocks, or naps where a port can only be polled.
    busy,     ///< Workers never sleep.
};

struct Config {
    static constexpr std::size_t host_limit = std::size_t{1} << 28;

    std::vector<std::string> ports;         ///< As spelt on the command line.
    std::vector<std::string> eal_arguments; ///< The user's; whatever they leave open is chosen for them.
    std::size_t max_hosts = 65536;          ///< 1 to host_limit.
    Duration ageing_time = std::chrono::seconds{300}; ///< Zero: hosts never age.
    PollMode poll = PollMode::adaptive;
    /// By default the widest that the processor has and EAL's --force-max-simd-bitwidth allows.
    std::optional<Simd> simd;
    std::vector<PortPolicy> policies{}; ///< By port. Those past its end have none.
    std::uint32_t mtu = 1500;           ///< Of the hosts. Every port is made ready for it.
    bool virtio_user = true;            ///< For local ports, where it is to be had.
};

} // namespace meshtree::dataplane
