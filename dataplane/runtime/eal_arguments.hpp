// Completes the user's EAL arguments. What they gave stands; cores, memory, files and device probing are
// chosen where they said nothing. It is a pure function of the facts, so every case is tested without DPDK.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace meshtree::dataplane {

struct EalFacts {
    std::vector<unsigned> cpus; ///< Those that the process may run on.
    bool pci_ports = false;
    bool dma_ports = false;          ///< Some device or peer reads mbufs in place.
    bool physical_addresses = false; ///< A PCI port has no IOMMU.
    bool hugepages_free = false;
    bool netvsc = false;       ///< This is Hyper-V, and DPDK has its driver for that.
    std::size_t megabytes = 0; ///< What DPDK's heap must hold.
};

/// Whether any of the options is there, in any of getopt's spellings ("-l 0", "-l0", "--lcores=0").
bool has_option(std::span<const std::string> arguments, std::initializer_list<std::string_view> options);
/// That of the last one.
std::optional<std::string> option_value(std::span<const std::string> arguments,
                                        std::initializer_list<std::string_view> options);

/// What --force-max-simd-bitwidth allows. Without it there is no limit: DPDK's own default of 256 bits spares
/// processors that slow down for heavy 512-bit work, and ours is light.
unsigned long simd_bit_limit(std::span<const std::string> arguments);

std::vector<std::string> complete_eal_arguments(std::span<const std::string> given, const EalFacts& facts);

} // namespace meshtree::dataplane
