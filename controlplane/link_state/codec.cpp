#include <algorithm>

#include "link_state/messages.hpp"

namespace meshtree::link_state {
namespace {

constexpr std::uint8_t wire_version = 1;

enum class Type : std::uint8_t { update = 1, acknowledgement, request, reply };

Update read_update(Reader& in, bool acknowledgement, std::uint32_t incarnation) {
    Update update{acknowledgement, incarnation};
    while (!in.at_end()) {
        Record record{{in.mac(), in.u64()}, in.u64()};
        const ByteView body = in.take(in.u16());
        record.body.assign(body.begin(), body.end());
        update.records.push_back(std::move(record));
    }
    return update;
}

Query read_query(Reader& in, bool reply, std::uint32_t number) {
    Query query{reply, number, in.mac(), in.u8(), in.u8(), in.u8()};
    for (const std::uint8_t port : in.take(in.u8())) {
        in.require(port >= 1 && port <= max_ports);
        query.route.push_back(port_at(port - 1U));
    }
    query.text.assign(in.rest().begin(), in.rest().end());
    in.require(query.part < query.parts && query.hop < query.route.size() &&
               query.text.size() <= Query::largest_text);
    return query;
}

template <typename Body>
Bytes write_frame(Type type, std::uint32_t number, Body body) {
    Bytes frame;
    Writer out{frame};
    out.mac(group_mac);
    out.mac({});
    out.u16(ethertype_control);
    out.u8(wire_version);
    out.u8(static_cast<std::uint8_t>(type));
    out.u32(number);
    out.with_length([&] { body(out); });
    frame.resize(std::max(frame.size(), min_frame_size));
    return frame;
}

} // namespace

std::variant<std::monostate, Update, Query> decode(ByteView frame) {
    Reader in{frame};
    in.require(in.mac() == group_mac);
    in.mac();
    in.require(in.u16() == ethertype_control && in.u8() == wire_version);
    const Type type{in.u8()};
    const std::uint32_t number = in.u32();
    Reader body{in.take(in.u16())};
    in.require(body.rest().size() <= capacity);
    std::variant<std::monostate, Update, Query> message;
    if (type == Type::update || type == Type::acknowledgement) {
        message = read_update(body, type == Type::acknowledgement, number);
    } else if (type == Type::request || type == Type::reply) {
        message = read_query(body, type == Type::reply, number);
    }
    return in.ok() && body.ok() ? message : std::monostate{};
}

Bytes encode(const Update& update) {
    const Type type = update.acknowledgement ? Type::acknowledgement : Type::update;
    return write_frame(type, update.incarnation, [&](Writer& out) {
        for (const Record& record : update.records) {
            out.mac(record.key.origin);
            out.u64(record.key.id);
            out.u64(record.sequence);
            out.with_length([&] { out.bytes(record.body); });
        }
    });
}

Bytes encode(const Query& query) {
    return write_frame(query.reply ? Type::reply : Type::request, query.number, [&](Writer& out) {
        out.mac(query.target);
        out.u8(query.part);
        out.u8(query.parts);
        out.u8(query.hop);
        out.u8(query.route.size());
        for (const PortId port : query.route) {
            out.u8(port_number(port));
        }
        out.bytes(query.text);
    });
}

} // namespace meshtree::link_state
