#include "runtime/drivers.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include <fmt/core.h>
#include <rte_config.h>

namespace meshtree::dataplane {
namespace {

/// A new one begins with each November's release.
constexpr int abi = RTE_VER_YEAR + (RTE_VER_MONTH == 11 ? 1 : 0);

} // namespace

bool driver_installed(std::string_view name) {
    std::error_code no_folder;
    const std::string file = fmt::format("librte_net_{}.so", name);
    return std::ranges::any_of(
        std::filesystem::directory_iterator{RTE_EAL_PMD_PATH, no_folder},
        [&](const auto& entry) { return entry.path().filename().string().starts_with(file); });
}

std::string driver_package(std::string_view name) {
    const bool ends_in_digit = std::isdigit(static_cast<unsigned char>(name.back())) != 0;
    std::string package = fmt::format("librte-net-{}{}{}", name, ends_in_digit ? "-" : "", abi);
    std::ranges::replace(package, '_', '-');
    return package;
}

} // namespace meshtree::dataplane
