// What a switch of a lab can be: meshtreed with one of its protocols, or somebody else's switch.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "protocols/module.hpp"

namespace meshtree::lab {

enum class Make : std::uint8_t { meshtree, open_vswitch, linux_bridge, unmanaged };

struct Kind {
    std::string_view name;
    Make make = Make::meshtree;
    protocols::Traits traits{.meshed = false};
    bool short_timers = false; ///< The shortest that 802.1D allows.
    bool drops_bpdus = false;
    bool is_hub = false;
};

/// meshtreed's come first.
std::span<const Kind> kinds();

/// Throws, and lists the choices, if there is no such kind.
const Kind& kind_of(std::string_view protocol);

/// Their names, with commas between.
std::string list_kinds();

} // namespace meshtree::lab
