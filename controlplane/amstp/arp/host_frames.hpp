// ARP (RFC 826) and neighbour discovery (RFC 4861) in the same terms, so that the rest need not tell them
// apart.
#pragma once

#include <optional>

#include "amstp/arp/address.hpp"
#include "base/bytes.hpp"

namespace meshtree::amstp {

/// A VLAN tag with its EtherType, or 0 for none.
enum class Tag : std::uint32_t { none = 0 };

/// What a host's frame says. One that is malformed or unusual says nothing, and is only forwarded.
struct Resolution {
    Mac source;
    Tag tag = Tag::none;
    std::optional<Address> claimed;   ///< The source has this address.
    std::optional<bool> router;       ///< Whether it is an IPv6 router, which a solicitation does not say.
    std::optional<Address> wanted;    ///< It asks everybody who has this one.
    std::optional<Address> tentative; ///< It is testing whether it may have this one.
};

Resolution read_resolution(ByteView frame);

/// A host as its frames show it.
struct Station {
    Mac mac;
    Address address;
    Tag tag = Tag::none;
};

/// A request for `wanted`: to everybody, or else to the one host `to`.
Bytes write_request(const Station& asker, const Address& wanted, Mac to = broadcast_mac);
/// What an IPv6 reply says of its sender.
struct ReplyFlags {
    bool router = false;
    bool proxy = true; ///< It does not override, so that the owner's own word counts for more.
};

Bytes write_reply(const Station& owner, ReplyFlags flags, const Station& asker);
/// A request from a bridge, which has no IP address to ask from.
Bytes write_probe(Mac bridge, const Station& host);
/// A broadcast from the host that means nothing, but shows every bridge where it is.
Bytes write_announcement(const Station& host);

} // namespace meshtree::amstp
