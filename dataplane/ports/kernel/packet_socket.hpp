// What the receive ring, the transmit queues and the protocol path of a kernel port have in common.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

#include <sys/socket.h>

#include "meshtree/descriptor.hpp"
#include "meshtree/ethernet.hpp"
#include "ports/kernel/netlink.hpp"
#include "ports/kernel/socket_filter.hpp"

namespace meshtree::dataplane {

class PacketSocket {
public:
    /// The kernel sorts frames by destination, so that protocol frames have a queue of their own.
    enum class Receives : std::uint8_t { nothing, data, protocol };

    /// It receives nothing until it is attached.
    PacketSocket();

    int get() const { return socket_.get(); }

    template <typename Value>
    void set(int level, int option, const Value& value) const {
        checked(setsockopt(get(), level, option, &value, sizeof value), "cannot set up a packet socket");
    }

    /// Frames that this machine sends are never received. `buffer_size` is for each direction.
    void attach(InterfaceIndex interface, Receives receives, int buffer_size, SocketFilter filter = {}) const;

    /// Whether the interface that it was attached to has been deleted, or has left the namespace.
    bool orphaned() const;
    /// Goes on with another, as it was attached.
    void move_to(InterfaceIndex interface, Receives receives) const;

    /// How many frames have found the socket full. For one thread.
    std::uint64_t overflows();

    /// An interface that goes down leaves an error, which keeps the socket readable until it is fetched.
    void clear_error() const;

private:
    Descriptor socket_;
    std::uint64_t overflows_ = 0;
};

using VlanTag = std::array<std::uint8_t, 4>;
inline constexpr std::size_t vlan_tag_offset = 12;

/// The kernel takes the outer tag out of a frame, and reports it in the fields of these names.
std::optional<VlanTag> stripped_tag(std::uint32_t status, std::uint16_t tpid, std::uint16_t tci);

/// One thread counts and another reads.
class DropCounter {
public:
    void add(std::uint64_t frames = 1) { count_.store(get() + frames, std::memory_order_relaxed); }
    std::uint64_t get() const { return count_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> count_ = 0;
};

} // namespace meshtree::dataplane
