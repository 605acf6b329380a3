// A view, and what the burst path wants of it: one byte for each location, worked out once when it is
// published.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "api/port_policy.hpp"
#include "fdb/port_words.hpp"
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

    /// They must outlast the view.
    void set_vlans(PortId port, const PortVlans& port_vlans);

    std::array<std::uint32_t, max_ports> ingress{};
    PortSet exit_ports;        ///< Those that `exits` and `choices` name.
    std::vector<Exit> exits;   ///< By location.
    std::vector<Exit> choices; ///< The ports of each location with several, one location after another.
    std::vector<std::uint32_t> first_choice; ///< By location, and one more for the end.

    // Where policies hold. The rules are read for these ports alone.
    PortSet filtered_ports; ///< Their arrivals are checked.
    PortSet vlan_ports;     ///< Their departures are.
    PortSet metered_ports;  ///< Their floods are.
    std::shared_ptr<const Rules> rules;
    std::array<const PortVlans*, max_ports> vlans{};         ///< Without any, `tagged` has all.
    std::array<std::uint16_t, no_exit + 1> untagged_forms{}; ///< By exit.
};

} // namespace meshtree::dataplane
