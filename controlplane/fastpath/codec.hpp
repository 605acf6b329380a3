// Fast path's frames to and from bytes. A frame is decoded and checked whole before any of it is acted on.
#pragma once

#include "fastpath/messages.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::fastpath {

inline constexpr Mac group_mac = protocol_group_mac(4);
inline constexpr std::uint8_t wire_version = 1;

/// The room for messages in one segment, which leaves 40 bytes for a trailer, and the most that one takes.
inline constexpr std::size_t segment_capacity = max_protocol_frame_size - 40 - ethernet_header_size - 4 - 17;
inline constexpr std::size_t longest_message = 2 + 29;

enum class Defect : std::uint8_t { truncated, oversized, unknown_version, unknown_type, malformed };
inline constexpr std::size_t defect_count = 5;

std::variant<Defect, Hello, Segment> decode(ByteView frame);

/// Whether a frame is a Hello, or has to do with beacons: all that a settled bridge sends, but for its edge.
bool is_keep_alive(ByteView frame);

Bytes encode(Mac source, const Hello& hello);
Bytes encode(Mac source, const SegmentHeader& header, ByteView messages);

/// Adds a message to those of a segment.
void append(Bytes& messages, const Message& message);

} // namespace meshtree::fastpath
