// One worker's way out through a kernel interface: a burst in one sendmmsg(), straight from the mbufs. A
// transmit ring would need the same system call and one more copy, and stalls on a frame that it refuses.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>

#include "ports/kernel/carrier.hpp"
#include "ports/kernel/packet_socket.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

/// Aligned so that no two workers write to one cache line.
class alignas(64) TransmitQueue {
public:
    TransmitQueue(InterfaceIndex interface, Carrier& carrier);

    const PacketSocket& socket() const { return socket_; }
    /// As Port::transmit(). A frame that the kernel will never accept is taken, and counted here. Those
    /// that find the link lost are not taken, as there may be another way for them.
    std::uint16_t transmit(std::span<rte_mbuf*> frames);
    void add_drops(std::map<std::string, std::uint64_t>& drops) const;

private:
    /// How many frames were sent from the front, or -1 with errno for the first.
    int send(std::span<rte_mbuf*> frames) const;

    PacketSocket socket_;
    Carrier& carrier_;
    DropCounter too_long_;
    DropCounter refused_;
};

} // namespace meshtree::dataplane
