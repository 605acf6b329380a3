// What one core port tells another about one tree instance: the draft's AM-record.
#pragma once

#include "stp/message.hpp"

namespace meshtree::amstp {

/// How far a bridge is from a root. Lower is better, and any root is nearer than a worse one.
struct Distance {
    BridgeId root;
    stp::PathCost cost = 0;

    auto operator<=>(const Distance&) const = default;
};

struct Record {
    Distance distance;
    /// RSTP's flags octet. The role `disabled` withdraws the instance: the sender has no way to its root.
    std::uint8_t flags = 0;
    std::uint8_t port_priority = 0;
    std::uint8_t remaining_hops = 0;
    bool base = false;      ///< It is of instance 0. Any other is named by the address of its root.
    bool registrar = false; ///< The root is an ARP server and registrar.
    bool query = false;     ///< The sender wants to hear when nobody relies on its having been nearer.
    bool reply = false;     ///< The answer to that.

    bool operator==(const Record&) const = default;
};

} // namespace meshtree::amstp
