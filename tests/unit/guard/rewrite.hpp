// Any frame of ours, read by its codec and written again. If it comes out the same, all of it was read.
#pragma once

#include "amstp/arp/message.hpp"
#include "amstp/codec.hpp"
#include "edge/messages.hpp"
#include "fastpath/codec.hpp"
#include "link/auth/trailer.hpp"
#include "link/hold_request.hpp"
#include "link_state/messages.hpp"
#include "mtp/codec.hpp"

namespace meshtree::test {

using Rewritten = std::optional<Bytes>;

inline Mac source_of(ByteView frame) {
    Reader in{frame};
    in.mac();
    return in.mac();
}

/// MTP's and Fast path's codecs have one shape.
template <typename Segment, typename Decoded>
Rewritten rewrite_segment(Mac source, const Decoded& decoded,
                          void (*append)(Bytes&, const typename decltype(Segment::messages)::value_type&)) {
    const auto* segment = std::get_if<Segment>(&decoded);
    if (segment == nullptr) {
        return std::nullopt;
    }
    Bytes messages;
    for (const auto& message : segment->messages) {
        append(messages, message);
    }
    return encode(source, segment->header, messages);
}

inline Rewritten rewrite_mtp(ByteView frame) {
    const auto decoded = mtp::decode(frame);
    const auto* hello = std::get_if<link::Hello>(&decoded);
    return hello != nullptr ? mtp::encode(source_of(frame), *hello)
                            : rewrite_segment<mtp::Segment>(source_of(frame), decoded, mtp::append);
}

inline Rewritten rewrite_fastpath(ByteView frame) {
    const auto decoded = fastpath::decode(frame);
    const auto* hello = std::get_if<link::Hello>(&decoded);
    return hello != nullptr ? fastpath::encode(source_of(frame), *hello)
                            : rewrite_segment<fastpath::Segment>(source_of(frame), decoded, fastpath::append);
}

inline Rewritten rewrite_edge(ByteView frame) {
    const auto decoded = edge::decode(frame);
    if (const auto* probe = std::get_if<edge::Probe>(&decoded)) {
        return edge::encode(source_of(frame), *probe);
    }
    const auto* advert = std::get_if<edge::Advert>(&decoded);
    return advert != nullptr ? Rewritten{edge::encode(source_of(frame), *advert)} : std::nullopt;
}

inline Rewritten rewrite_amstp(ByteView frame, const stp::Message& first) {
    const auto port = static_cast<std::uint16_t>(first.priority.designated_port);
    const amstp::Sender sender{source_of(frame),
                               first.priority.designated_bridge,
                               port_at(stp::number_of(first.priority.designated_port) - 1),
                               first.times,
                               {.distance{first.priority.root, first.priority.root_path_cost},
                                .flags = stp::flags_of(first),
                                .port_priority = static_cast<std::uint8_t>(port >> 8 & 0xf0)}};
    const auto decoded = amstp::decode(frame);
    if (const auto* hello = std::get_if<link::Hello>(&decoded)) {
        return amstp::encode(sender, *hello);
    }
    const auto* segment = std::get_if<amstp::Segment>(&decoded);
    if (segment == nullptr) {
        return std::nullopt;
    }
    Bytes records;
    auto name = segment->names.begin();
    for (const amstp::Record& record : segment->records) {
        const bool named = name != segment->names.end() && name->first == record.distance.root.mac;
        amstp::append(records, record, named ? name++->second : "");
    }
    constexpr std::size_t marks_at = 75;
    return amstp::encode(sender, segment->header, records, (frame[marks_at] & 0x80) != 0);
}

inline Rewritten rewrite_bpdu(ByteView frame) {
    const auto decoded = stp::decode(frame);
    const auto* bpdu = std::get_if<stp::Bpdu>(&decoded);
    if (bpdu == nullptr) {
        return std::nullopt;
    }
    if (stp::has_own_extension(frame)) {
        return rewrite_amstp(frame, bpdu->message);
    }
    // Behind a priority tag, an ABridge's BPDU is a standard one. It must stay so when the tag is left out.
    stp::Bpdu standard = *bpdu;
    if (stp::has_own_extension(stp::encode({}, standard))) {
        standard.extension = {};
    }
    return stp::encode(source_of(frame), standard);
}

inline Rewritten rewrite_link_state(ByteView frame) {
    const auto message = link_state::decode(frame);
    if (std::holds_alternative<std::monostate>(message)) {
        return std::nullopt;
    }
    const auto* update = std::get_if<link_state::Update>(&message);
    Bytes again = update != nullptr ? encode(*update) : encode(std::get<link_state::Query>(message));
    std::ranges::copy(source_of(frame).bytes(), again.begin() + Mac::size);
    return again;
}

/// Nothing if the codec refuses it.
inline Rewritten rewrite(ByteView frame) {
    const Mac to = Reader{frame}.mac();
    if (const auto challenge = auth::decode(frame)) {
        return auth::is_relayed(frame) ? auth::encode(source_of(frame), to, *challenge)
                                       : auth::encode(source_of(frame), *challenge);
    }
    if (const auto message = amstp::decode_message(frame)) {
        return amstp::encode(to, *message);
    }
    if (const auto call = link::decode(frame)) {
        return link::encode(source_of(frame), *call);
    }
    if (to == edge_group_mac || to == nearest_bridge_mac) {
        return rewrite_edge(frame);
    }
    if (to == link_state::group_mac) {
        return rewrite_link_state(frame);
    }
    if (to == bridge_group_mac) {
        return rewrite_bpdu(frame);
    }
    return to == mtp::group_mac ? rewrite_mtp(frame) : rewrite_fastpath(frame);
}

} // namespace meshtree::test
