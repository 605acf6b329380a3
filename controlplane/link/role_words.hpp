// What a port's role is called, in the log and in `meshtree show`.
#pragma once

#include <array>

#include "link/adjacency.hpp"

namespace meshtree::link {

struct RoleWords {
    const char* role;
    const char* reason; // Why it is blocked.
    const char* advice;
};

/// By Role.
inline constexpr std::array<RoleWords, 10> role_words{{
    {"down", nullptr, nullptr},
    {"listening", nullptr, nullptr},
    {"host", nullptr, nullptr},
    {"mt", nullptr, nullptr},
    {"blocked", "silent", "it hears no Hellos"},
    {"blocked", "one-way", "the neighbour does not hear it"},
    {"blocked", "looped", "it hears this switch, or another with the same address"},
    {"blocked", "shared", "it hears several switch ports, as on a hub"},
    {"blocked", "flapping", "the link keeps failing, and is left out for a while"},
    {"blocked", "suspect", "its fast Hellos have stopped"},
}};

inline const RoleWords& words(Role role) {
    return role_words.at(static_cast<std::size_t>(role));
}

} // namespace meshtree::link
