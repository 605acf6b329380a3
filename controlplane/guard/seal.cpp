#include "guard/seal.hpp"

#include "meshtree/ethernet.hpp"

namespace meshtree::guard {
namespace {

constexpr std::uint8_t wire_version = 1;

} // namespace

void seal(Bytes& frame, const Key& key, Seal seal) {
    Writer out{frame};
    out.u64(seal.sender);
    out.u64(seal.counter);
    out.u16(key.id());
    out.bytes(key.tag(frame));
}

std::optional<Seal> open_seal(ByteView frame, const KeyRing& keys) {
    if (frame.size() < ethernet_header_size + seal_size) {
        return std::nullopt;
    }
    Reader in{frame.last(seal_size)};
    const Seal seal{in.u64(), in.u64()};
    const std::uint16_t id = in.u16();
    for (const std::optional<Key>& key : keys) {
        if (key && key->id() == id &&
            key->verifies(frame.first(frame.size() - in.rest().size()), in.rest())) {
            return seal;
        }
    }
    return std::nullopt;
}

Bytes encode(Mac source, const Challenge& challenge) {
    Bytes frame;
    frame.reserve(min_frame_size + seal_size);
    Writer out{frame};
    out.mac(challenge_group_mac);
    out.mac(source);
    out.u16(ethertype_mtp);
    out.u8(wire_version);
    out.u8(challenge.answer ? 2 : 1);
    out.u64(challenge.subject);
    out.u64(challenge.nonce);
    frame.resize(min_frame_size);
    return frame;
}

std::optional<Challenge> decode(ByteView frame) {
    Reader in{frame};
    in.require(in.mac() == challenge_group_mac);
    in.mac();
    in.require(in.u16() == ethertype_mtp);
    in.require(in.u8() == wire_version);
    const std::uint8_t type = in.u8();
    const Challenge challenge{type == 2, in.u64(), in.u64()};
    return in.ok() && (type == 1 || type == 2) ? std::optional{challenge} : std::nullopt;
}

} // namespace meshtree::guard
