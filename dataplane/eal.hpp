// DPDK's environment. A process has it once, and it outlives every port and pool.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "api/config.hpp"
#include "runtime/simd.hpp"

namespace meshtree::dataplane {

struct PortSpec;

/// Of DPDK's heap, for a switch with up to four workers.
std::size_t megabytes_needed(std::span<const PortSpec> ports, std::uint32_t mtu);

/// The widest that the processor has and those EAL arguments allow.
Simd widest_simd(std::span<const std::string> given);

class Eal {
public:
    /// The calling thread becomes the control core. Threads start here, so block signals first. No device
    /// is opened yet; the ports only guide the choice of settings. Throws one clear line.
    explicit Eal(const Config& config);
    ~Eal();
    Eal(const Eal&) = delete;
    Eal& operator=(const Eal&) = delete;

    /// What DPDK was given, for the log.
    const std::vector<std::string>& arguments() const { return arguments_; }
    const std::vector<unsigned>& worker_lcores() const { return worker_lcores_; }
    Simd simd() const { return simd_; }

private:
    std::vector<std::string> arguments_;
    std::vector<unsigned> worker_lcores_;
    Simd simd_ = Simd::scalar;
};

} // namespace meshtree::dataplane
