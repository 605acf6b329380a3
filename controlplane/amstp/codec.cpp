#include "amstp/codec.hpp"

#include "base/printable.hpp"
#include "meshtree/ethernet.hpp"
#include "stp/tree.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t segment_header_size = 26;
static_assert(segment_capacity ==
              max_protocol_frame_size - trailer_room - stp::rst_frame_size - segment_header_size);

enum class BpduKind : std::uint8_t { hello, segment };

constexpr std::uint8_t query_bit = 0x01;
constexpr std::uint8_t reply_bit = 0x02;
constexpr std::uint8_t registrar_bit = 0x04;
constexpr std::uint8_t base_bit = 0x08;
constexpr std::uint8_t named_bit = 0x10;
constexpr std::uint8_t news_bit = 0x80; // In the header: the RST part is a record of this segment.

std::uint8_t marks_of(const Record& record) {
    return static_cast<std::uint8_t>((record.query ? query_bit : 0) | (record.reply ? reply_bit : 0) |
                                     (record.registrar ? registrar_bit : 0) | (record.base ? base_bit : 0));
}

void set_marks(Record& record, std::uint8_t marks) {
    record.query = (marks & query_bit) != 0;
    record.reply = (marks & reply_bit) != 0;
    record.registrar = (marks & registrar_bit) != 0;
    record.base = (marks & base_bit) != 0;
}

bool is_station(Mac mac) {
    return mac != Mac{} && !mac.is_group();
}

/// With its marks as they came. Any name is left to be read.
std::pair<Record, std::uint8_t> read_record(Reader& in) {
    Record record{.flags = in.u8()};
    const std::uint8_t marks = in.u8();
    set_marks(record, marks);
    record.distance = {{in.u16(), in.mac()}, in.u32()};
    record.port_priority = in.u8();
    record.remaining_hops = in.u8();
    return {record, marks};
}

void add_record(Segment& segment, const Record& record, std::uint8_t marks, Reader& in) {
    in.require(is_station(record.distance.root.mac));
    segment.records.push_back(record);
    if ((marks & named_bit) != 0) {
        const ByteView name = in.take(in.u8());
        in.require(name.size() <= max_name_size);
        segment.names.emplace_back(record.distance.root.mac, printable(name));
    }
}

Hello read_hello(Reader& in, const stp::PriorityVector& sender) {
    const unsigned port = stp::number_of(sender.designated_port);
    const Hello hello{.bridge = sender.designated_bridge,
                      .port = static_cast<std::uint8_t>(port),
                      .session = in.u32(),
                      .heard = in.u32(),
                      .interval = std::chrono::microseconds{in.u32()}};
    in.require(is_station(hello.bridge.mac) && port >= 1 && port <= max_ports && hello.session != 0 &&
               hello.interval >= 100us && hello.interval <= 2min);
    return link::with_tail(hello, in);
}

Segment read_segment(Reader& in, const stp::Message& first) {
    Segment segment{{.session = in.u32(), .heard = in.u32(), .sequence = in.u32(), .acknowledged = in.u32()}};
    const std::uint8_t marks = in.u8();
    const std::uint8_t remaining_hops = in.u8();
    Reader body{in.take(in.u16())};
    segment.records.reserve(body.rest().size() / record_size + 1);
    if ((marks & news_bit) != 0) {
        const auto port = static_cast<std::uint16_t>(first.priority.designated_port);
        Record record{.distance{first.priority.root, first.priority.root_path_cost},
                      .flags = stp::flags_of(first),
                      .port_priority = static_cast<std::uint8_t>(port >> 8 & 0xf0),
                      .remaining_hops = remaining_hops};
        set_marks(record, marks);
        add_record(segment, record, marks, body);
    }
    while (!body.at_end()) {
        const auto [record, its_marks] = read_record(body);
        body.require(!record.base);
        add_record(segment, record, its_marks, body);
    }
    in.require(body.ok());
    return segment;
}

Bytes start_header(BpduKind kind, std::size_t size) {
    Bytes header;
    header.reserve(size);
    Writer out{header};
    out.u32(stp::extension_signature);
    out.u8(wire_version);
    out.u8(static_cast<std::uint8_t>(kind));
    return header;
}

Bytes finish(const Sender& sender, const Record& first, ByteView extension) {
    stp::Message message{.priority{first.distance.root, first.distance.cost, sender.bridge,
                                   stp::port_identifier(first.port_priority, sender.port)},
                         .times = sender.times};
    stp::set_flags(message, first.flags);
    return stp::encode(sender.source, {.message = message, .extension = extension});
}

} // namespace

std::variant<Standard, Defect, Hello, Segment> decode(ByteView frame) {
    const auto decoded = stp::decode(frame);
    const auto* bpdu = std::get_if<stp::Bpdu>(&decoded);
    if (bpdu == nullptr) {
        return Standard{}; // The edge counts it.
    }
    Reader in{bpdu->extension};
    // Only what stp::has_own_extension() takes has had its trailer checked, and a standard BPDU may have a
    // priority tag.
    if (!stp::has_own_extension(frame) || bpdu->version != stp::rstp_version ||
        in.u32() != stp::extension_signature) {
        return Standard{.stp = bpdu->type != stp::Bpdu::Type::rst};
    }
    if (in.u8() != wire_version) {
        return in.ok() ? Defect::unknown_version : Defect::malformed;
    }
    const BpduKind kind{in.u8()};
    if (kind == BpduKind::hello) {
        if (const Hello hello = read_hello(in, bpdu->message.priority); in.ok()) {
            return hello;
        }
    } else if (kind == BpduKind::segment) {
        if (Segment segment = read_segment(in, bpdu->message); in.ok()) {
            return segment;
        }
    }
    return Defect::malformed;
}

bool is_hello(ByteView frame) {
    constexpr std::size_t kind_at = stp::rst_frame_size + sizeof stp::extension_signature + 1;
    return stp::has_own_extension(frame) && frame.size() > kind_at &&
           BpduKind{frame[kind_at]} == BpduKind::hello;
}

Record inert_record(std::uint8_t port_priority) {
    return {.distance{stp::Claim::nobody},
            .flags = stp::flags_of({.role = stp::Role::alternate}),
            .port_priority = port_priority};
}

Bytes encode(const Sender& sender, const Hello& hello) {
    Bytes extension = start_header(BpduKind::hello, segment_header_size);
    Writer out{extension};
    out.u32(hello.session);
    out.u32(hello.heard);
    out.u32(static_cast<std::uint64_t>(hello.interval.count()));
    link::write_tail(out, hello);
    return finish(sender, sender.base, extension);
}

Bytes encode(const Sender& sender, const SegmentHeader& header, ByteView records, bool nrstp) {
    Reader in{records};
    const auto [record, marks] = read_record(in);
    const bool news = in.ok() && (record.base || nrstp);
    const Record& first = news ? record : sender.base;
    const ByteView appended = news ? in.rest() : records;

    Bytes extension = start_header(BpduKind::segment, segment_header_size + records.size());
    Writer out{extension};
    out.u32(header.session);
    out.u32(header.heard);
    out.u32(header.sequence);
    out.u32(header.acknowledged);
    out.u8(news ? marks | news_bit : marks_of(first));
    out.u8(first.remaining_hops);
    out.u16(appended.size());
    out.bytes(appended);
    return finish(sender, first, extension);
}

void append(Bytes& records, const Record& record, std::string_view name) {
    Writer out{records};
    out.u8(record.flags);
    out.u8(marks_of(record) | (name.empty() ? 0U : named_bit));
    out.u16(record.distance.root.priority);
    out.mac(record.distance.root.mac);
    out.u32(record.distance.cost);
    out.u8(record.port_priority);
    out.u8(record.remaining_hops);
    if (!name.empty()) {
        name = name.substr(0, max_name_size);
        out.u8(name.size());
        records.insert(records.end(), name.begin(), name.end());
    }
}

} // namespace meshtree::amstp
