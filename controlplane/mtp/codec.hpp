// MTP frames to and from bytes. A frame is decoded and checked whole before any of it is acted on.
#pragma once

#include "link/channel.hpp"
#include "meshtree/ethernet.hpp"
#include "mtp/messages.hpp"

namespace meshtree::mtp {

using link::Channel;

inline constexpr Mac group_mac = protocol_group_mac(0);
inline constexpr std::uint8_t wire_version = 1;

/// The room for messages in one segment.
inline constexpr std::size_t segment_capacity =
    max_protocol_frame_size - trailer_room - ethernet_header_size - 4 - 17;
/// The bytes that a switch record takes beyond its body, and a VUM beyond its claims.
inline constexpr std::size_t record_overhead = 3 + 18;
inline constexpr std::size_t vum_overhead = 3 + 6;
inline constexpr std::size_t claim_size = 16;

enum class Defect : std::uint8_t { truncated, oversized, unknown_version, unknown_type, malformed };

/// A switch record in the result points into `frame`.
std::variant<Defect, Hello, Segment> decode(ByteView frame);

/// By its type alone.
bool is_hello(ByteView frame);

Bytes encode(Mac source, const Hello& hello);
Bytes encode(Mac source, const SegmentHeader& header, ByteView messages);

/// Adds a message to those of a segment.
void append(Bytes& messages, const Message& message);

} // namespace meshtree::mtp
