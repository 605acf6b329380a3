// How the protocols differ, as far as the benchmark's neighbours and hosts must know.
#pragma once

#include <string_view>

namespace meshtree::bench {

struct Habits {
    bool announces_hosts = false; ///< A switch tells of its hosts, and others do not learn them from frames.
    bool encapsulates = false;    ///< Between switches.
    bool broadcasts_first =
        false; ///< A host's broadcast makes the way to it; a frame with none is not flooded.
};

constexpr Habits habits_of(std::string_view protocol) {
    return {.announces_hosts = protocol == "mtp",
            .encapsulates = protocol == "amstp",
            .broadcasts_first = protocol == "fastpath"};
}

} // namespace meshtree::bench
