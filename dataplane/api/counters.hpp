// What the data plane reports of itself.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "meshtree/host.hpp"
#include "meshtree/time.hpp"

namespace meshtree::dataplane {

/// Of the frames that passed through workers. Bytes are without the FCS.
struct PortCounters {
    std::uint64_t rx_frames = 0;
    std::uint64_t rx_bytes = 0;
    std::uint64_t tx_frames = 0;
    std::uint64_t tx_bytes = 0;
    std::uint64_t flooded = 0;           ///< Received here and flooded.
    std::uint64_t host_reports = 0;      ///< New or moved hosts reported to the control core.
    std::uint64_t host_reports_lost = 0; ///< Not reported, as it was behind. The frames were forwarded.
    std::uint64_t held_frames = 0;       ///< Kept waiting by a hold.
    std::uint64_t hold_overflows = 0;    ///< Forwarded during one, for want of room.
    std::uint64_t link_losses = 0;
    std::uint64_t reconnections = 0; ///< Its interface, device or memif peer went, and came back.
    /// Every reason by name, with zeros, and with those of Port::drops().
    std::map<std::string, std::uint64_t> drops;
};

struct HostRecord {
    HostKey key;
    Location location = Location::unknown;
    Duration
        idle{}; ///< Silent for at least this long, in thirds of the ageing time. Zero if it does not age.
};

} // namespace meshtree::dataplane
