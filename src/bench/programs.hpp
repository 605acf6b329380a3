// The programs that can be measured, and how each is started on the traffic library's ports.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "bench/workload.hpp"
#include "meshtree/time.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {

struct Program {
    enum class Kind : std::uint8_t { meshtreed, testpmd, peer };

    Kind kind = Kind::meshtreed;
    std::filesystem::path path;

    std::string name() const;
};

/// What is the same for every program and case of a run.
struct Setting {
    std::optional<Program> testpmd{};
    std::string protocol{protocols::modules().front().name};
    unsigned control_cpu = 0;
    std::vector<unsigned> worker_cpus;
    bool hugepages = false;
    std::vector<std::string> options;       ///< For meshtreed.
    std::vector<std::string> eal_arguments; ///< Likewise.
    Duration time{};                        ///< Of one measurement.
    Duration patience{};                    ///< For starting, and for learning.
};

/// Long enough for neighbours that share a core with the switch's control core.
inline constexpr Duration hello_interval = std::chrono::milliseconds{100};
/// With churn, so that hosts soon leave as fast as they come.
inline constexpr Duration churn_ageing_time = std::chrono::seconds{3};

/// Cold headers are compared with a mode that must read them too.
inline const char* testpmd_mode(const Workload& workload) {
    return workload.headers == Headers::cold ? "macswap" : "io";
}

/// Workers get the last of the CPUs that this process may use, and all else gets the first.
void choose_cpus(Setting& setting, unsigned workers);

/// `folder` is the program's to write in; meshtreed's socket is socket_in(folder).
std::vector<std::string> command_for(const Program& program, const Workload& workload, const Setting& setting,
                                     const std::filesystem::path& folder, const std::string& shared);
std::filesystem::path socket_in(const std::filesystem::path& folder);

} // namespace meshtree::bench
