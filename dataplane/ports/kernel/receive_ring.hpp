// The data that arrives on a kernel interface, turned into frames as they would be on a wire.
//
// The ring is shared with the kernel, so a poll makes no system call. It is a TPACKET_V2 ring, because V3
// holds frames back until a block fills or a timer of a millisecond or more fires. A frame that is too large
// for a slot keeps its place in the ring, and its whole is fetched from the socket.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "ports/kernel/packet_socket.hpp"
#include "ports/kernel/segmenter.hpp"

struct rte_mbuf;
struct rte_mempool;
struct tpacket2_hdr;

namespace meshtree::dataplane {

class ReceiveRing {
public:
    ReceiveRing(InterfaceIndex interface, rte_mempool* pool, PuntFilter punt_filter);

    const PacketSocket& socket() const { return socket_; }
    std::uint16_t receive(std::span<rte_mbuf*> frames);
    void add_drops(std::map<std::string, std::uint64_t>& drops);

private:
    struct Unmap {
        void operator()(std::uint8_t* ring) const;
    };

    tpacket2_hdr& slot() const;
    void release_slot();
    /// The slot's frame, or nothing if it was dropped or has gone to the segmenter.
    std::optional<Segment> open_slot();
    std::span<std::uint8_t> fetch_large_frame();
    rte_mbuf* to_mbuf(const Segment& frame);

    PacketSocket socket_;
    rte_mempool* pool_;
    std::unique_ptr<std::uint8_t, Unmap> ring_;
    std::unique_ptr<std::uint8_t[]> large_frame_;
    std::size_t position_ = 0;
    Segmenter segmenter_;

    DropCounter truncated_;
    DropCounter bad_offload_;
    DropCounter no_buffer_;
};

} // namespace meshtree::dataplane
