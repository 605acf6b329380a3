// The frames by which every switch of a mesh knows the others' ports, and can query them. They are the same
// for every meshed protocol, which never sees them. docs/wire-format.md has the bytes.
#pragma once

#include <variant>

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "meshtree/port.hpp"
#include "meshtree/time.hpp"

namespace meshtree::link_state {

inline constexpr Mac group_mac = protocol_group_mac(6);
/// What a frame has room for after its headers.
inline constexpr std::size_t capacity = max_protocol_frame_size - trailer_room - ethernet_header_size - 8;
/// Between two updates on a link, and between two queries of a switch.
inline constexpr Duration frame_gap = std::chrono::milliseconds{1};

struct Key {
    /// A record below this describes the switch (0) or its port of that number. Any other is an event.
    static constexpr std::uint64_t first_event = 256;

    Mac origin;
    std::uint64_t id = 0;

    bool is_event() const { return id >= first_event; }
    auto operator<=>(const Key&) const = default;
};

struct Record {
    static constexpr std::size_t header_size = 24;
    static constexpr std::size_t largest_body = capacity - header_size;

    Key key;
    std::uint64_t sequence = 0;
    Bytes body; ///< Empty for a port that has gone.

    bool operator==(const Record&) const = default;
};

struct Update {
    bool acknowledgement = false; ///< Of these records, whose bodies are left out.
    std::uint32_t incarnation = 0;
    std::vector<Record> records;

    bool operator==(const Update&) const = default;
};

/// A request, or a part of its reply, on a directed route: each switch on the way sends it out of the next
/// port of the route, and notes the port that it came in by, which makes the way back.
struct Query {
    static constexpr std::size_t longest_route = 255;
    static constexpr std::size_t largest_text = capacity - longest_route - 12;

    bool reply = false;
    std::uint32_t number = 0;
    Mac target; ///< The switch that is asked.
    std::uint8_t part = 0;
    std::uint8_t parts = 1;
    std::uint8_t hop = 0; ///< The place in the route of the link that it is crossing.
    std::vector<PortId> route;
    Bytes text;

    bool operator==(const Query&) const = default;
};

/// The monostate is for a frame that is malformed, or of a later version.
std::variant<std::monostate, Update, Query> decode(ByteView frame);
/// The source address is left for the sender to fill in.
Bytes encode(const Update& update);
Bytes encode(const Query& query);

} // namespace meshtree::link_state
