// The trailer that authenticates a protocol frame, and the two frames of a challenge. docs/security.md has
// the bytes.
#pragma once

#include "link/auth/keys.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::auth {

inline constexpr Mac challenge_group_mac = protocol_group_mac(5);
inline constexpr std::size_t trailer_size = 8 + 8 + 2 + Tag{}.size();

/// Names one port of one run of a switch. It is random, and so is never used again.
using Sender = std::uint64_t;

struct Trailer {
    Sender sender = 0;
    std::uint64_t counter = 0; ///< Rises with each frame.

    bool operator==(const Trailer&) const = default;
};

void sign(Bytes& frame, const Key& key, Trailer trailer);
/// Nothing unless one of the keys made it.
std::optional<Trailer> verify(ByteView frame, const KeyRing& keys);

struct Challenge {
    bool answer = false;
    Sender subject = 0; ///< Who is to answer, or does.
    std::uint64_t nonce = 0;

    bool operator==(const Challenge&) const = default;
};

Bytes encode(Mac source, const Challenge& challenge);
/// To an ABridge that need not be a neighbour, in the headers of a registrars' message.
Bytes encode(Mac source, Mac destination, const Challenge& challenge);
/// Of either form.
std::optional<Challenge> decode(ByteView frame);

/// Whether one of our own codecs would read a protocol frame, in any form. Standard BPDUs have no trailer.
bool is_ours(ByteView frame);
/// Whether a frame has the headers of a registrars' message, which crosses the core among hosts' frames.
bool is_relayed(ByteView frame);
/// By the headers and the type alone.
bool is_challenge(ByteView frame);

} // namespace meshtree::auth
