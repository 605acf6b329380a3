// The blocks of pcapng that a capture needs, in this machine's byte order, as the format allows. DPDK's
// rte_pcapng will not do: it knows only DPDK's ports, takes an mbuf for each frame, and blocks on its file.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "meshtree/time.hpp"

namespace meshtree::dataplane::pcapng {

enum class Block : std::uint32_t { interface = 1, statistics = 5, packet = 6, section = 0x0a0d'0d0a };
enum class Direction : std::uint32_t { in = 1, out = 2 };

/// Nanoseconds since 1970.
struct Timestamp {
    static Timestamp now() { return from_now({}); }
    static Timestamp from_now(Duration later);
    auto operator<=>(const Timestamp&) const = default;

    std::uint32_t high = 0;
    std::uint32_t low = 0;
};

/// An Enhanced Packet Block is this, the bytes, padding to a multiple of four, and a PacketTail.
struct PacketHead {
    Block type = Block::packet;
    std::uint32_t size = 0; ///< Of the whole block.
    std::uint32_t interface = 0;
    Timestamp time;
    std::uint32_t captured = 0;
    std::uint32_t length = 0;
};

struct PacketTail {
    std::uint16_t flags_option = 2;
    std::uint16_t flags_size = sizeof(Direction);
    Direction flags{};
    std::uint32_t end_of_options = 0;
    std::uint32_t size = 0;
};

/// A whole Interface Statistics Block. No block of a capture is shorter.
struct Statistics {
    Block type = Block::statistics;
    std::uint32_t size = sizeof(Statistics);
    std::uint32_t interface = 0;
    Timestamp time{};
    std::uint16_t lost_option = 7; ///< isb_osdrop
    std::uint16_t lost_size = sizeof(std::uint64_t);
    std::uint64_t lost = 0;
    std::uint32_t end_of_options = 0;
    std::uint32_t size_again = sizeof(Statistics);
};
static_assert(sizeof(Statistics) == 40);

constexpr std::uint32_t padded(std::uint32_t bytes) {
    return (bytes + 3) / 4 * 4;
}

// Each appends a block. Interfaces are numbered from 0 as they are described.
void add_section(std::string& file, std::string_view application);
void add_interface(std::string& file, std::string_view name, std::string_view description,
                   std::uint32_t snap_length);
void add_statistics(std::string& file, std::uint32_t interface, std::uint64_t frames_lost);

} // namespace meshtree::dataplane::pcapng
