#include "link/auth/trailer.hpp"

#include "meshtree/ethernet.hpp"
#include "stp/bpdu.hpp"

namespace meshtree::auth {
namespace {

static_assert(trailer_size <= trailer_room);

constexpr std::uint8_t wire_version = 1;
// An answer's is the next. The lower types of relayed frames are the registrars' own.
constexpr std::uint8_t challenge_type = 1;
constexpr std::uint8_t relayed_challenge_type = 128;

Bytes write(Bytes frame, Mac group, Mac source, std::uint8_t type, const Challenge& challenge) {
    const std::size_t size = frame.size() + min_frame_size;
    frame.reserve(size + trailer_size);
    Writer out{frame};
    out.mac(group);
    out.mac(source);
    out.u16(ethertype_control);
    out.u8(wire_version);
    out.u8(type + (challenge.answer ? 1U : 0U));
    out.u64(challenge.subject);
    out.u64(challenge.nonce);
    frame.resize(size);
    return frame;
}

} // namespace

void sign(Bytes& frame, const Key& key, Trailer trailer) {
    Writer out{frame};
    out.u64(trailer.sender);
    out.u64(trailer.counter);
    out.u16(key.id());
    out.bytes(key.tag(frame));
}

std::optional<Trailer> verify(ByteView frame, const KeyRing& keys) {
    if (frame.size() < ethernet_header_size + trailer_size) {
        return std::nullopt;
    }
    Reader in{frame.last(trailer_size)};
    const Trailer trailer{in.u64(), in.u64()};
    const std::uint16_t id = in.u16();
    for (const std::optional<Key>& key : keys) {
        if (key && key->id() == id &&
            key->verifies(frame.first(frame.size() - in.rest().size()), in.rest())) {
            return trailer;
        }
    }
    return std::nullopt;
}

Bytes encode(Mac source, const Challenge& challenge) {
    return write({}, challenge_group_mac, source, challenge_type, challenge);
}

Bytes encode(Mac source, Mac destination, const Challenge& challenge) {
    Bytes outer_header;
    Writer out{outer_header};
    out.mac(destination);
    out.mac(source);
    out.u16(ethertype_encapsulation);
    return write(std::move(outer_header), relayed_group_mac, source, relayed_challenge_type, challenge);
}

std::optional<Challenge> decode(ByteView frame) {
    const bool relayed = is_relayed(frame);
    Reader in{frame};
    in.require(is_challenge(frame));
    in.take((relayed ? ethernet_header_size : 0) + 2 * Mac::size);
    in.require(in.u16() == ethertype_control);
    in.require(in.u8() == wire_version);
    const int answer = in.u8() - (relayed ? relayed_challenge_type : challenge_type);
    const Challenge challenge{answer == 1, in.u64(), in.u64()};
    return in.ok() && (answer == 0 || answer == 1) ? std::optional{challenge} : std::nullopt;
}

bool is_ours(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    in.mac();
    return destination == bridge_group_mac ? stp::has_own_extension(frame)
                                           : is_protocol_frame(PuntFilter::mesh, destination, in.u16());
}

bool is_relayed(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    in.require(!destination.is_group() && !source.is_group());
    in.require(in.u16() == ethertype_encapsulation && in.mac() == relayed_group_mac);
    in.mac();
    return in.u16() == ethertype_control;
}

bool is_challenge(ByteView frame) {
    constexpr std::size_t type_at = 2 * ethernet_header_size + 1;
    return is_relayed(frame) ? frame.size() > type_at && frame[type_at] >= relayed_challenge_type
                             : Reader{frame}.mac() == challenge_group_mac;
}

} // namespace meshtree::auth
