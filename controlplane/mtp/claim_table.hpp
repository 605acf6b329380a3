// The rows of the control plane's VSAT.
#pragma once

#include "hosts/host_rows.hpp"
#include "mtp/directory.hpp"

namespace meshtree::mtp {

/// Counts the changes to the table.
using ChangeNumber = std::uint64_t;

struct ClaimRow {
    enum class State : std::uint8_t {
        free,
        live,
        removed, ///< Kept for a moment, to pass the removal on.
        spilled, ///< Another switch's claim that we have no room for. Kept for a moment, to pass it on.
    };

    HostKey host;
    Stamp stamp = 0;
    ChangeNumber change = 0; ///< Its latest.
    RowIndex next = no_row;
    SwitchIndex owner = own_index;
    Location installed = Location::unknown; ///< What the workers have.
    Location counted = Location::unknown;   ///< Its place in the table's Occupancy.
    State state = State::free;
    std::optional<PortId> from; ///< The neighbour that told us, and need not be told.
};

static_assert(sizeof(ClaimRow) == 40);

using ClaimTable = HostRows<ClaimRow>;

} // namespace meshtree::mtp
