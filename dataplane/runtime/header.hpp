// The first 16 bytes of a frame as two words: both addresses, the EtherType and any outer tag. The keys come
// out by shifts and masks alone, so a loop over a burst's headers is vectorised by the compiler.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "meshtree/ethernet.hpp"
#include "meshtree/host.hpp"

namespace meshtree::dataplane {

static_assert(std::endian::native == std::endian::little);

struct Header {
    static constexpr std::size_t tagged_size = ethernet_header_size + 4;
    static constexpr std::uint64_t group_bit = 1;

    /// Reads 16 bytes, which an mbuf's buffer has even if its frame is shorter.
    static Header read(const std::uint8_t* frame) {
        Header header{};
        std::memcpy(&header, frame, sizeof header);
        return header;
    }

    /// Whether that many bytes hold it, with its tag.
    bool fits(std::size_t bytes) const { return bytes >= (tagged() ? tagged_size : ethernet_header_size); }
    /// The two octets after the addresses.
    std::uint16_t type() const { return __builtin_bswap16(static_cast<std::uint16_t>(back >> 32)); }

    /// Zero if that is its type(). It suits a vectorised loop.
    std::uint64_t type_difference(std::uint16_t ethertype) const {
        return (back >> 32 & 0xffff) ^ __builtin_bswap16(ethertype);
    }
    bool tagged() const {
        const std::uint64_t swapped = back >> 32 & 0xffff;
        return swapped == __builtin_bswap16(ethertype_customer_tag) ||
               swapped == __builtin_bswap16(ethertype_service_tag);
    }

    HostKey destination() const { return HostKey::from_bits(destination_address().bits() | vlan()); }
    HostKey source() const { return HostKey::from_bits(source_address().bits() | vlan()); }
    /// The group bit of the source address marks a flood.
    bool marked() const { return (front >> 48 & group_bit) != 0; }
    HostKey unmarked_source() const { return HostKey::from_bits(source().bits() & ~group_bit); }
    /// Without the VLAN.
    HostKey destination_address() const { return HostKey::from_bits(front & mac_mask); }
    HostKey source_address() const { return HostKey::from_bits((front >> 48 | back << 16) & mac_mask); }

    /// One of its four 32-bit words.
    std::uint32_t dword(std::size_t nth) const {
        std::uint32_t word = 0;
        std::memcpy(&word, reinterpret_cast<const std::uint8_t*>(this) + nth * sizeof word, sizeof word);
        return word;
    }

    std::uint64_t front;
    std::uint64_t back;

private:
    static constexpr std::uint64_t mac_mask = (std::uint64_t{1} << 48) - 1;

    /// Where a key has it.
    std::uint64_t vlan() const {
        return tagged() ? (back << 8 & 0x0f00'0000'0000'0000) | (back >> 8 & 0x00ff'0000'0000'0000) : 0;
    }
};

} // namespace meshtree::dataplane
