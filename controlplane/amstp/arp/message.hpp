// What ABridges and registrars say to each other. It crosses the core inside an outer header, as hosts'
// frames do, and is never repeated: whatever is lost ends in a flood, whose reply registers the host again.
#pragma once

#include <optional>

#include "amstp/arp/address.hpp"
#include "base/bytes.hpp"

namespace meshtree::amstp {

struct Message {
    enum class Kind : std::uint8_t {
        // To a registrar.
        registration, ///< `host` has the address, and is behind the sender.
        withdrawal,   ///< It is so no longer.
        query,        ///< `bridge` would like to know who has the address.
        // To an edge ABridge.
        answer, ///< `host` has it, behind `bridge`.
        miss,   ///< Nobody is known to have it, even if there was an answer.
        verify, ///< See whether `host` is still there. If not, tell `bridge` too, unless that is zero.
        moved,  ///< `host` used to be behind another ABridge.
    };

    Kind kind{};
    Address address;
    Mac host;
    Mac bridge;
    std::uint32_t request = 0;     ///< The number of the query that this is, or follows from.
    std::uint32_t lifetime_ms = 0; ///< Of a registration.
    bool router = false;
    bool forwarded = false; ///< A query that one registrar has passed to another.
    Mac sender;             ///< The outer source.

    bool operator==(const Message&) const = default;
};

/// With its outer header.
Bytes encode(Mac to, const Message& message);
std::optional<Message> decode_message(ByteView frame);
/// Puts a host's frame in an outer header.
Bytes encapsulate(Mac egress, Mac ingress, ByteView frame);

} // namespace meshtree::amstp
