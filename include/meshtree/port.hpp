// Ports, and sets of them as bits.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <initializer_list>

namespace meshtree {

inline constexpr std::size_t max_ports = 128;

/// A port's place on the command line, from 0. It is also the DPDK port id.
enum class PortId : std::uint8_t {};

constexpr std::size_t index(PortId port) {
    return static_cast<std::size_t>(port);
}

constexpr PortId port_at(std::size_t index) {
    return static_cast<PortId>(index);
}

/// What people, VIDs and the wire call the port: counted from 1, as in the papers.
constexpr unsigned port_number(PortId port) {
    return static_cast<unsigned>(port) + 1;
}

class PortSet {
public:
    using Bits = unsigned __int128;
    class Iterator {
    public:
        constexpr explicit Iterator(Bits rest) : rest_{rest} {}
        constexpr PortId operator*() const {
            return static_cast<PortId>(low(rest_) != 0 ? std::countr_zero(low(rest_))
                                                       : 64 + std::countr_zero(high(rest_)));
        }
        constexpr Iterator& operator++() {
            rest_ &= rest_ - 1;
            return *this;
        }
        constexpr bool operator==(const Iterator&) const = default;

    private:
        Bits rest_;
    };

    constexpr PortSet() = default;
    constexpr PortSet(std::initializer_list<PortId> ports) {
        for (const PortId port : ports) {
            add(port);
        }
    }

    static constexpr PortSet from_bits(Bits bits) {
        PortSet set;
        set.bits_ = bits;
        return set;
    }
    /// The ports 0 to count - 1.
    static constexpr PortSet first(std::size_t count) {
        return from_bits(count >= max_ports ? ~Bits{0} : (Bits{1} << count) - 1);
    }

    constexpr void add(PortId port) { bits_ |= bit(port); }
    constexpr void remove(PortId port) { bits_ &= ~bit(port); }
    constexpr void set(PortId port, bool member) { member ? add(port) : remove(port); }

    constexpr bool contains(PortId port) const { return (bits_ & bit(port)) != 0; }
    constexpr bool empty() const { return bits_ == 0; }
    constexpr unsigned size() const {
        return static_cast<unsigned>(std::popcount(low(bits_)) + std::popcount(high(bits_)));
    }
    constexpr Bits bits() const { return bits_; }

    /// The member with `n` lower ones before it. `n` is less than size().
    constexpr PortId nth(unsigned n) const {
        Iterator member = begin();
        for (; n > 0; --n) {
            ++member;
        }
        return *member;
    }

    constexpr Iterator begin() const { return Iterator{bits_}; }
    static constexpr Iterator end() { return Iterator{0}; }

    friend constexpr PortSet operator|(PortSet a, PortSet b) { return from_bits(a.bits_ | b.bits_); }
    friend constexpr PortSet operator&(PortSet a, PortSet b) { return from_bits(a.bits_ & b.bits_); }
    friend constexpr PortSet operator-(PortSet a, PortSet b) { return from_bits(a.bits_ & ~b.bits_); }
    constexpr bool operator==(const PortSet&) const = default;

private:
    static constexpr Bits bit(PortId port) { return Bits{1} << index(port); }
    static constexpr std::uint64_t low(Bits bits) { return static_cast<std::uint64_t>(bits); }
    static constexpr std::uint64_t high(Bits bits) { return static_cast<std::uint64_t>(bits >> 64); }

    Bits bits_ = 0;
};

struct LinkState {
    bool up = false;
    std::uint32_t megabits = 0; ///< Per second; 0 where the device does not say.
    bool half_duplex = false;   ///< As on a hub.

    bool operator==(const LinkState&) const = default;
};

} // namespace meshtree
