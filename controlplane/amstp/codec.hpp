// AMSTP BPDUs to and from bytes: an RST BPDU, a header and AM-records. docs/amstp-wire-format.md has the
// bytes.
#pragma once

#include <variant>

#include "amstp/record.hpp"
#include "link/hello.hpp"
#include "stp/bpdu.hpp"

namespace meshtree::amstp {

using link::Hello;

inline constexpr std::uint8_t wire_version = 1;
inline constexpr std::size_t record_size = 16;
inline constexpr std::size_t max_name_size = 32;
/// The room for AM-records and their names in one BPDU.
inline constexpr std::size_t segment_capacity = 1395;

struct SegmentHeader {
    link::SessionId session = 0;
    link::SessionId heard = 0;
    std::uint32_t sequence = 0;     ///< Counts the segments that have records, from 0.
    std::uint32_t acknowledged = 0; ///< How many of the receiver's segments the sender has taken in.
};

struct Segment {
    SegmentHeader header;
    std::vector<Record> records;                    ///< None in a bare acknowledgement.
    std::vector<std::pair<Mac, std::string>> names; ///< Of some of their roots. Printable.
};

/// Any BPDU without AMSTP's header, which is for the access side.
struct Standard {
    bool stp = false; ///< It is a configuration or TCN BPDU.
};

enum class Defect : std::uint8_t { unknown_version, malformed };

std::variant<Standard, Defect, Hello, Segment> decode(ByteView frame);
/// By the header alone.
bool is_hello(ByteView frame);

/// What the RST part of a port's BPDUs says.
struct Sender {
    Mac source;
    BridgeId bridge;
    PortId port{};
    stp::Times times;
    Record base; ///< Stands there, as no news, unless a record takes its place.
};

/// A record that any standard bridge reads and ignores: an alternate port's, with the worst root there is.
Record inert_record(std::uint8_t port_priority);

Bytes encode(const Sender& sender, const Hello& hello);
/// `records` were written by append(). The first goes in the RST part if it is instance 0's, or if `nrstp`.
Bytes encode(const Sender& sender, const SegmentHeader& header, ByteView records, bool nrstp);
/// `name` is that of the root, if the record is to carry it.
void append(Bytes& records, const Record& record, std::string_view name = {});

} // namespace meshtree::amstp
