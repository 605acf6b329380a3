#include "bench/setup.hpp"

#include <algorithm>
#include <fstream>
#include <string>

#include <nlohmann/json.hpp>
#include <rte_version.h>
#include <sys/utsname.h>

#include "common/version.hpp"

namespace meshtree::bench {
namespace {

std::string processor() {
    std::ifstream cpuinfo{"/proc/cpuinfo"};
    for (std::string line; std::getline(cpuinfo, line);) {
        if (line.starts_with("model name")) {
            return line.substr(std::min(line.find(':') + 2, line.size()));
        }
    }
    return "unknown";
}

} // namespace

nlohmann::ordered_json describe_setup() {
    utsname system{};
    uname(&system);
    const std::string dpdk = rte_version();
    return {{"version", version()},
            {"dpdk", dpdk.substr(dpdk.find(' ') + 1)},
            {"kernel", system.release},
            {"processor", processor()}};
}

} // namespace meshtree::bench
