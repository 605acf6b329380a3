// What a switch of a lab can be: meshtreed with one of its protocols, or somebody else's switch.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace meshtree::lab {

enum class Make : std::uint8_t { meshtree, open_vswitch, linux_bridge, unmanaged };

struct Kind {
    std::string_view name;
    Make make = Make::meshtree;
    bool meshed = false;       ///< It uses every link to its own kind.
    bool short_timers = false; ///< The shortest that 802.1D allows.
    bool drops_bpdus = false;
    bool is_hub = false;
};

inline constexpr std::array kinds{
    Kind{.name = "mtp", .meshed = true},
    Kind{.name = "rstp"},
    Kind{.name = "amstp", .meshed = true},
    Kind{.name = "fastpath", .meshed = true},
    Kind{.name = "ovs-rstp", .make = Make::open_vswitch},
    Kind{.name = "ovs-rstp-fast", .make = Make::open_vswitch, .short_timers = true},
    Kind{.name = "linux-stp", .make = Make::linux_bridge},
    Kind{.name = "linux-stp-fast", .make = Make::linux_bridge, .short_timers = true},
    Kind{.name = "unmanaged", .make = Make::unmanaged},
    Kind{.name = "unmanaged-no-bpdus", .make = Make::unmanaged, .drops_bpdus = true},
    Kind{.name = "hub", .make = Make::unmanaged, .is_hub = true},
};

/// Throws, and lists the choices, if there is no such kind.
const Kind& kind_of(std::string_view protocol);

/// "mtp, rstp, ..."
std::string list_kinds();

} // namespace meshtree::lab
