// The pools of a switch: one for each NUMA node that has a port, and one for protocol frames. They hold what
// every queue of every port can hold at once, so that a full queue starves no other. They grow when a port is
// added, and keep what a removed one leaves for the next.
//
// A jumbo frame is a chain of ordinary buffers. Only devices that cannot receive into one get large buffers.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <optional>
#include <span>

#include "ports/device.hpp"
#include "ports/port.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {

class Buffers {
public:
    struct User {
        const PortSpec& spec;
        const Device* device; ///< Null unless it is an ethdev.
        int node;
    };

    Buffers(PortNeeds needs, std::uint16_t workers, bool for_dma);

    /// Whether a device could read them in place.
    bool suit_dma() const { return for_dma_; }
    /// Sees that there are enough for all these ports together. Throws if memory is short. It may run beside
    /// anything but itself and pool_for().
    void provide(std::span<const User> ports, int protocol_node);
    /// The one that the port is to receive into.
    const Pool& pool_for(const User& port) const { return pools_.at(key_of(port)); }
    /// For the protocol frames that leave by workers. Data never draws on it.
    const Pool& protocol_pool() const { return *protocol_pool_; }
    BufferCounts counts() const;

private:
    struct Key {
        int node;
        bool large;
        std::string fixed_for; ///< Unless empty, the pool cannot grow, and is for ports of this name alone.

        auto operator<=>(const Key&) const = default;
    };

    Key key_of(const User& port) const;
    void list(const Pool& pool) { listed_.at(pools_listed_++) = &pool; }

    PortNeeds needs_;
    std::uint16_t workers_;
    bool for_dma_;
    std::map<Key, Pool> pools_;
    std::optional<Pool> protocol_pool_;
    std::array<std::atomic<const Pool*>, max_ports> listed_{}; ///< For counts(), which takes no lock.
    std::size_t pools_listed_ = 0;
};

} // namespace meshtree::dataplane
