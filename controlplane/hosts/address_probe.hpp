// Asks which host has an IP address, by ARP or neighbour discovery. The question gives one of our protocols'
// groups as the asker's address, so the answer comes to the control core, and workers need not look for it.
#pragma once

#include <optional>

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree {

inline constexpr Mac address_probe_mac = protocol_group_mac(7);

/// `address` has 4 or 16 bytes. It is tagged unless `vlan` is 0.
Bytes address_probe(Mac source, std::uint16_t vlan, ByteView address);

struct AddressReply {
    Bytes address;
    Mac host;

    bool operator==(const AddressReply&) const = default;
};

std::optional<AddressReply> read_address_reply(ByteView frame);

} // namespace meshtree
