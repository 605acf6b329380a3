// A view, and what the fast path wants of it: one byte for each location, worked out once when it is
// published.
#pragma once

#include <cstdint>
#include <vector>

#include "meshtree/view.hpp"

namespace meshtree::dataplane {

/// The index of a route's one best port, or else one of these.
using Exit = std::uint8_t;
inline constexpr Exit several_exits = 0xfe;
inline constexpr Exit no_exit = 0xff;
static_assert(max_ports <= several_exits);

struct CompiledView : ForwardingView {
    explicit CompiledView(const ForwardingView& view) : ForwardingView{view}, exits(routes.size(), no_exit) {
        for (std::size_t location = index(Location::unknown) + 1; location < routes.size(); ++location) {
            const PortSet next = routes[location].next;
            if (next.size() == 1) {
                exits[location] = static_cast<Exit>(*next.begin());
                sole_ports = sole_ports | next;
            } else if (!next.empty()) {
                exits[location] = several_exits;
            }
        }
    }

    std::vector<Exit> exits; ///< By location.
    PortSet sole_ports;      ///< Those that are some location's exit.
};

} // namespace meshtree::dataplane
