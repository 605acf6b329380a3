// The counters and keys that release 0.1.0 called something else. Scripts use the former names, so JSON and
// the metrics keep them. Tables and the manual have the standard ones.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace meshtree {

struct Renaming {
    std::string_view standard;
    std::string_view former;
};

inline constexpr auto renamings = std::to_array<Renaming>({
    {"dead_timer_extensions", "hellos_excused"},
    {"duplicate", "later_copy"},
    {"held_frames", "lull_frames"},
    {"hold_overflows", "lull_overflows"},
    {"holds", "lulls"},
    {"holds_refused", "lulls_refused"},
    {"inactive", "lapsed"},
    {"no_egress", "nowhere_to_go"},
    {"records_superseded", "records_outbid"},
    {"transit_neighbours", "dependants"},
    {"tx_ring_full", "handover_full"},
    {"unencapsulated", "bare_on_core"},
});

// Each returns any other name as it is.
constexpr std::string_view former_name(std::string_view name) {
    const auto* found = std::ranges::find(renamings, name, &Renaming::standard);
    return found != renamings.end() ? found->former : name;
}

constexpr std::string_view standard_name(std::string_view name) {
    const auto* found = std::ranges::find(renamings, name, &Renaming::former);
    return found != renamings.end() ? found->standard : name;
}

} // namespace meshtree
