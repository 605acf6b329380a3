#include "lab/kind.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::lab {
namespace {

constexpr std::array other_makes{
    Kind{.name = "ovs-rstp", .make = Make::open_vswitch},
    Kind{.name = "ovs-rstp-fast", .make = Make::open_vswitch, .short_timers = true},
    Kind{.name = "linux-stp", .make = Make::linux_bridge},
    Kind{.name = "linux-stp-fast", .make = Make::linux_bridge, .short_timers = true},
    Kind{.name = "unmanaged", .make = Make::unmanaged},
    Kind{.name = "unmanaged-no-bpdus", .make = Make::unmanaged, .drops_bpdus = true},
    Kind{.name = "hub", .make = Make::unmanaged, .is_hub = true},
};

} // namespace

std::span<const Kind> kinds() {
    static const std::vector<Kind> all = [] {
        std::vector<Kind> list;
        for (const protocols::Module& module : protocols::modules()) {
            list.push_back({.name = module.name, .traits = module.traits});
        }
        list.insert(list.end(), other_makes.begin(), other_makes.end());
        return list;
    }();
    return all;
}

const Kind& kind_of(std::string_view protocol) {
    const auto found = std::ranges::find(kinds(), protocol, &Kind::name);
    if (found == kinds().end()) {
        throw std::invalid_argument{
            fmt::format("there is no protocol '{}'; choose from {}", protocol, list_kinds())};
    }
    return *found;
}

std::string list_kinds() {
    std::string names;
    for (const Kind& kind : kinds()) {
        names.append(names.empty() ? "" : ", ").append(kind.name);
    }
    return names;
}

} // namespace meshtree::lab
