// A moment in which hosts' frames wait at the switch that they enter by, so that a planned change finds none
// on the tree. The control core decides on it, and the workers keep to it.
#pragma once

#include <algorithm>

#include "meshtree/port.hpp"
#include "meshtree/time.hpp"

namespace meshtree {

struct Hold {
    static constexpr Duration usual = std::chrono::milliseconds{50};
    /// Two in a row are the second for which 802.1D lets a bridge keep a frame.
    static constexpr Duration longest = std::chrono::milliseconds{500};

    /// For a link's return, a cost or a priority, the tree moves after `brief_lead`. The hold then goes on
    /// for as long as the tree does, and for `brief_tail` more at most.
    static constexpr Duration brief_lead = std::chrono::milliseconds{1};
    static constexpr Duration brief_tail = std::chrono::microseconds{1500};
    static constexpr Duration brief = brief_lead + brief_tail;

    /// From the call to the change: time for all to hear it, and for the frames under way to arrive.
    static constexpr Duration lead_of(Duration length) { return length / 5; }

    /// When a frame may go on. Those that have waited leave at twice the pace at which they came, and not in
    /// one burst that the next queue would have no room for.
    constexpr Instant due(Instant came) const { return std::max(came, ends + (came - began) / 2); }
    /// From here on no frame waits.
    constexpr Instant caught_up() const { return ends + (ends - began); }

    bool operator==(const Hold&) const = default;

    PortSet ports;
    bool unicast_waits = false; ///< All of it. Otherwise only what is flooded does.
    Instant began{};
    Instant ends{};
};

} // namespace meshtree
