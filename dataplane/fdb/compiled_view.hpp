// A view, and what the burst path wants of it: one byte for each location, worked out once when it is
// published.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "meshtree/view.hpp"

namespace meshtree::dataplane {

/// The index of a route's one best port, or else one of these.
using Exit = std::uint8_t;
inline constexpr Exit several_exits = 0xfe;
inline constexpr Exit no_exit = 0xff;
static_assert(max_ports <= several_exits);

struct Rules;

struct CompiledView : ForwardingView {
    explicit CompiledView(const ForwardingView& view);
    virtual ~CompiledView() = default;

    /// What port_for_flow() makes of the best ports of a location with several exits, with no loop over them.
    Exit exit_for_flow(Location location, std::uint32_t flow) const {
        const std::uint32_t first = first_choice[index(location)];
        const std::uint64_t count = first_choice[index(location) + 1] - first;
        return choices[first + (flow * count >> 32)];
    }

    PortSet exit_ports;        ///< Those that `exits` and `choices` name.
    std::vector<Exit> exits;   ///< By location.
    std::vector<Exit> choices; ///< The ports of each location with several, one location after another.
    std::vector<std::uint32_t> first_choice; ///< By location, and one more for the end.

    // Where policies hold. The rules are read for these ports alone.
    PortSet filtered_ports; ///< Their arrivals are checked.
    PortSet vlan_ports;     ///< Their departures are.
    PortSet metered_ports;  ///< Their floods are.
    std::shared_ptr<const Rules> rules;
};

} // namespace meshtree::dataplane
