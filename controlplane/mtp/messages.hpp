// What switches say to each other. docs/wire-format.md has the bytes.
#pragma once

#include <optional>
#include <variant>

#include "base/bytes.hpp"
#include "meshtree/host.hpp"
#include "meshtree/time.hpp"
#include "mtp/clock.hpp"
#include "mtp/vid.hpp"

namespace meshtree::mtp {

using link::Hello;
using link::SessionId;

/// Puts a VID in one of the sender's slots, or empties it. Slots 0 to 7 are of the root's tree and 8 to 15 of
/// the standby's, with the primary first.
struct Offer {
    std::uint8_t slot = 0;
    std::optional<Vid> vid;
};

/// Every VID that crosses this link is dead.
struct Withdrawal {
    LinkId cause;
    bool planned = false; ///< The link still works, and is offered again under a new epoch.
};

/// Ends a round of offers, and says whether the receiver is the sender's parent.
struct Join {
    std::uint32_t round = 0;
    std::uint32_t heard_round = 0; ///< The receiver's latest round that the sender has taken in.
    bool joined = false;
};

struct SwitchRecord {
    Mac origin;
    Stamp stamp = 0;
    std::uint32_t incarnation = 0;
    ByteView body; ///< See record.hpp.
};

struct HostClaim {
    HostKey host;
    Stamp stamp = 0;
    bool removed = false;

    bool operator==(const HostClaim&) const = default;
};

/// A VSAT update message.
struct Vum {
    Mac owner;
    std::vector<HostClaim> claims;
};

/// Asks for the whole VSAT again.
struct VsatRequest {};

using Message = std::variant<Offer, Withdrawal, Join, SwitchRecord, Vum, VsatRequest>;

/// Each has its own order and its own window, so that a million hosts do not hold up a failover.
enum class Stream : std::uint8_t { tree, switches, hosts };
inline constexpr std::size_t stream_count = 3;

struct SegmentHeader {
    SessionId session = 0;
    SessionId heard = 0;
    Stream stream{};
    std::uint32_t sequence = 0;     ///< Counts the segments that have messages, from 0.
    std::uint32_t acknowledged = 0; ///< How many of the receiver's segments the sender has taken in.
};

struct Segment {
    SegmentHeader header;
    bool numbered = false; ///< False for a bare acknowledgement.
    std::vector<Message> messages;
};

} // namespace meshtree::mtp
