#include "runtime/eal_arguments.hpp"

#include <algorithm>
#include <climits>
#include <cstdlib>

#include <fmt/format.h>

namespace meshtree::dataplane {

namespace {

/// They are scarce, so a switch that shares the machine and can do without leaves them alone.
bool takes_hugepages(std::span<const std::string> given, const EalFacts& facts, bool pinned) {
    return !has_option(given, {"--no-huge"}) &&
           (has_option(given, {"--in-memory", "--huge-dir", "--huge-unlink", "--socket-mem", "--numa-mem",
                               "--single-file-segments"}) ||
            (facts.hugepages_free && (pinned || facts.dma_ports)));
}

} // namespace

bool has_option(std::span<const std::string> arguments, std::initializer_list<std::string_view> options) {
    return std::ranges::any_of(arguments, [&](std::string_view argument) {
        const std::string_view name = argument.substr(0, argument.starts_with("--") ? argument.find('=') : 2);
        return std::ranges::find(options, name) != options.end();
    });
}

std::optional<std::string> option_value(std::span<const std::string> arguments,
                                        std::initializer_list<std::string_view> options) {
    std::optional<std::string> value;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        if (const std::string& word = arguments[i]; has_option(arguments.subspan(i, 1), options)) {
            const std::size_t name_end = word.starts_with("--") ? word.find('=') : 1;
            if (name_end < word.size() - 1) {
                value = word.substr(name_end + 1);
            } else if (i + 1 < arguments.size()) {
                value = arguments[i + 1];
            }
        }
    }
    return value;
}

unsigned long simd_bit_limit(std::span<const std::string> arguments) {
    const std::string limit = option_value(arguments, {"--force-max-simd-bitwidth"}).value_or("0");
    const unsigned long bits = std::strtoul(limit.c_str(), nullptr, 0);
    return bits == 0 ? ULONG_MAX : bits;
}

std::vector<std::string> complete_eal_arguments(std::span<const std::string> given, const EalFacts& facts) {
    std::vector<std::string> arguments;
    const auto says = [&](std::initializer_list<std::string_view> options) {
        return has_option(given, options);
    };
    const auto add = [&](std::initializer_list<std::string> more) {
        arguments.insert(arguments.end(), more);
    };

    const bool pinned = says({"-l", "-c", "--lcores"});
    if (!pinned) {
        // Both threads float, so that any number of switches can share the machine.
        add({"--lcores", fmt::format("(0,1)@({})", fmt::join(facts.cpus, ","))});
    }

    const bool hugepages = takes_hugepages(given, facts, pinned);
    if (!hugepages && !says({"--no-huge"})) {
        add({"--no-huge"});
    }
    if (!hugepages && !says({"-m"})) {
        add({"-m", std::to_string(facts.megabytes)});
    }

    if (!says({"--file-prefix", "--proc-type"})) {
        if (!says({"--in-memory", "--no-shconf"})) {
            const bool needs_files = says({"--huge-dir", "--huge-unlink", "--legacy-mem"});
            add({hugepages && !needs_files ? "--in-memory" : "--no-shconf"});
        }
        if (!says({"--telemetry", "--no-telemetry"})) {
            add({"--no-telemetry"});
        }
    }

    // Ports are attached afterwards, one by one, so that their ids follow the command line. Allowing an
    // address that no device has keeps EAL from taking any until then. With hugepages, one may be added
    // later.
    if (!says({"-a", "--allow", "--no-pci"})) {
        facts.pci_ports || hugepages ? add({"-a", "ffff:ff:1f.7"}) : add({"--no-pci"});
    }
    if (facts.physical_addresses && !says({"--iova-mode"})) {
        add({"--iova-mode=pa"});
    }
    if (facts.netvsc && !says({"--vdev"})) {
        add({"--vdev=net_vdev_netvsc,ignore=1"}); // It would take every synthetic interface unasked.
    }

    arguments.insert(arguments.end(), given.begin(), given.end());
    return arguments;
}

} // namespace meshtree::dataplane
