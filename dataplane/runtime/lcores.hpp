// The CPUs that EAL's arguments give each thread, read without starting DPDK.
#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace meshtree::dataplane {

using CpuSet = std::set<unsigned>;

/// "0,2-3", as EAL and sysfs write it. What is not such a list is passed over: EAL will say what is wrong.
CpuSet parse_cpu_list(std::string_view text);

/// The control core's first, and then each worker's. Empty if the arguments name no cores.
std::vector<CpuSet> cpus_by_thread(std::span<const std::string> eal_arguments);

} // namespace meshtree::dataplane
