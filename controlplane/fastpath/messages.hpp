// What Fast path bridges say to each other. docs/fastpath-wire-format.md has the bytes.
#pragma once

#include <variant>
#include <vector>

#include "base/bytes.hpp"
#include "fastpath/config.hpp"
#include "link/hello.hpp"
#include "meshtree/host.hpp"
#include "stp/message.hpp"

namespace meshtree::fastpath {

/// Links are found and watched as in MTP. The cost, incarnation and clock are not sent.
using link::Hello;

/// Counts changes in the mesh. Every bridge takes on the latest that it hears.
using Epoch = std::uint64_t;

/// Serial number arithmetic (RFC 1982), so that every epoch has a next one. Of two opposites the higher wins.
constexpr bool is_later(Epoch epoch, Epoch than) {
    return epoch - than == than - epoch ? epoch > than : epoch - than < than - epoch;
}

inline constexpr unsigned max_level = 250;
inline constexpr std::chrono::milliseconds least_lock_time{10};
inline constexpr std::chrono::milliseconds most_lock_time{60'000};
inline constexpr std::chrono::milliseconds least_beacon_interval{10};
inline constexpr std::chrono::milliseconds most_beacon_interval{3'600'000};

/// Where the sender is in RSTP's tree. It is sent whenever any of it changes.
struct TreePosition {
    BridgeId root;
    stp::PathCost cost = 0;
    std::uint8_t level = 0; ///< Links from the root.
    stp::PortIdentifier port{};
    stp::Role role = stp::Role::designated;
    bool crowded = false;                  ///< So is the table of a bridge on the sender's side of the tree.
    std::chrono::milliseconds lock_time{}; ///< The root's.
    Epoch epoch = 0;

    bool operator==(const TreePosition&) const = default;
};

/// A bridge is in the mesh.
struct Presence {
    Mac bridge;
    Epoch epoch = 0;

    bool operator==(const Presence&) const = default;
};

/// A host has been heard at a bridge that did not have it, so no other has it any longer.
struct HostNotice {
    HostKey host;

    bool operator==(const HostNotice&) const = default;
};

struct TreeRequest {
    Mac root;
    Epoch epoch = 0;
    std::chrono::milliseconds beacon_interval{};

    bool operator==(const TreeRequest&) const = default;
};

/// The one answer to each tree request.
struct TreeConfirm {
    Mac root;
    Epoch epoch = 0;
    bool joined = false; ///< The request came first, and all of the sender's branch has answered.

    bool operator==(const TreeConfirm&) const = default;
};

struct Beacon {
    Mac root;

    bool operator==(const Beacon&) const = default;
};

struct RequestId {
    Mac bridge;
    std::uint32_t serial = 0;

    auto operator<=>(const RequestId&) const = default;
};

struct PathRequest {
    RequestId id;
    HostKey destination;

    bool operator==(const PathRequest&) const = default;
};

struct PathReply {
    RequestId id;
    HostKey destination;

    bool operator==(const PathReply&) const = default;
};

/// The sender has no way to the destination.
struct PathReject {
    HostKey destination;
    Mac source; ///< Of the frame that showed it, or zero.

    bool operator==(const PathReject&) const = default;
};

using Message = std::variant<TreePosition, Presence, HostNotice, TreeRequest, TreeConfirm, Beacon,
                             PathRequest, PathReply, PathReject>;

/// The first three are numbered and repeated until they are acknowledged, each by itself, so that nothing
/// holds up a position. Path messages are sent once: whoever asks tries again.
enum class Stream : std::uint8_t { positions, news, beacons, paths };
inline constexpr std::size_t numbered_streams = 3;

inline Stream stream_of(const Message& message) {
    using enum Stream;
    constexpr std::array streams{positions, news, news, news, news, beacons, paths, paths, paths};
    static_assert(streams.size() == std::variant_size_v<Message>);
    return streams[message.index()];
}

struct SegmentHeader {
    link::SessionId session = 0;
    link::SessionId heard = 0;
    Stream stream{};
    std::uint32_t sequence = 0;
    std::uint32_t acknowledged = 0;

    bool operator==(const SegmentHeader&) const = default;
};

struct Segment {
    SegmentHeader header;
    bool numbered = false; ///< False for a bare acknowledgement.
    std::vector<Message> messages;
};

/// Where the parts of a bridge put what they have to say.
class TxQueue {
public:
    virtual ~TxQueue() = default;

    virtual void enqueue(PortSet ports, const Message& message) = 0;
};

} // namespace meshtree::fastpath
