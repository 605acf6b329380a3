// What the edges of a mesh say to each other. docs/wire-format.md has the bytes.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "base/bytes.hpp"
#include "stp/message.hpp"

namespace meshtree::edge {

inline constexpr std::uint8_t wire_version = 1;
inline constexpr std::size_t max_name_size = 32;

/// A port of one of our switches. The lowest wins, as it would in spanning tree.
struct PortIdentity {
    BridgeId bridge;
    stp::PortIdentifier port{};

    auto operator<=>(const PortIdentity&) const = default;
};

/// Goes out twice: as a multicast, which any switch passes on, and as a proof, which only a cable does.
struct Probe {
    PortIdentity from;
    bool proof = false;
    bool active = false;    ///< The port forwards, or means to.
    bool undecided = false; ///< It would like more probes, soon.
    bool uplink = false;    ///< It is the mesh's root port.
    std::string name;       ///< Of the switch. Printable.

    bool operator==(const Probe&) const = default;
};

/// A way out of the mesh to a better root than its own. The lowest is the mesh's root port.
struct Uplink {
    stp::PriorityVector path;
    PortIdentity at;
    stp::Times times;

    bool operator==(const Uplink&) const = default;
    bool beats(const Uplink& other) const { return path != other.path ? path < other.path : at < other.at; }
};

/// One switch's word to all the others.
struct Advert {
    Mac origin;
    std::uint64_t sequence = 0;
    std::uint32_t changes = 0; ///< Counts the topology changes that it has seen.
    bool changing = false;     ///< The last of them was a moment ago.
    std::optional<Uplink> uplink;

    bool operator==(const Advert&) const = default;
};

/// The monostate is for a frame that is malformed, or of a later version.
std::variant<std::monostate, Probe, Advert> decode(ByteView frame);
Bytes encode(Mac source, const Probe& probe);
Bytes encode(Mac source, const Advert& advert);

} // namespace meshtree::edge
