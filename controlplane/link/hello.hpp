// What the two ends of a mesh link tell each other about themselves. Each protocol has its own encoding.
#pragma once

#include "base/bridge_id.hpp"
#include "base/bytes.hpp"
#include "meshtree/time.hpp"

namespace meshtree::link {

/// Names one end's side of a period of contact with a neighbour. Never 0.
using SessionId = std::uint32_t;
using LinkCost = std::uint16_t;

/// What an end of a link can do, a bit each. A capability is used when both ends offer it.
using Capabilities = std::uint32_t;
inline constexpr Capabilities flood_tag_capability = 1;
inline constexpr Capabilities link_state_capability = 2; ///< Every meshed protocol offers it.
inline constexpr Capabilities fast_hello_capability = 4;

struct Hello {
    BridgeId bridge;
    std::uint8_t port = 0;
    LinkCost cost = 0;
    std::uint32_t incarnation = 0; ///< Differs from one start of the sender to the next.
    SessionId session = 0;
    SessionId heard = 0; ///< The receiver's session as the sender knows it, or 0.
    std::chrono::microseconds interval{};
    std::uint64_t clock = 0; ///< The sender's time in microseconds, if its protocol keeps a mesh clock.
    // The tail, which release 0.1.0 neither sends nor reads.
    std::uint16_t mtu = 0; ///< Of the sender's hosts, or 0 if there is no tail.
    Capabilities capabilities = 0;
    // With fast_hello_capability.
    std::chrono::microseconds fast_interval{}; ///< Until the next Hello, or 0 if the link is idle.
    std::uint8_t suspicions = 0;               ///< How often the link has been suspect at the sender's end.
    std::uint8_t suspicions_heard = 0;         ///< The receiver's count as the sender knows it.

    bool operator==(const Hello&) const = default;
};

/// It is the same in every protocol, and follows the protocol's own fields.
inline Hello with_tail(Hello hello, Reader in) {
    const std::uint16_t mtu = in.u16();
    const Capabilities capabilities = in.u32();
    if (in.ok() && mtu != 0) {
        hello.mtu = mtu;
        hello.capabilities = capabilities;
    }
    if ((hello.capabilities & fast_hello_capability) != 0) {
        hello.fast_interval = std::chrono::microseconds{in.u16()};
        hello.suspicions = in.u8();
        hello.suspicions_heard = in.u8();
    }
    return hello;
}

inline void write_tail(Writer& out, const Hello& hello) {
    if (hello.mtu != 0) {
        out.u16(hello.mtu);
        out.u32(hello.capabilities);
    }
    if ((hello.capabilities & fast_hello_capability) != 0) {
        out.u16(hello.fast_interval.count());
        out.u8(hello.suspicions);
        out.u8(hello.suspicions_heard);
    }
}

} // namespace meshtree::link
