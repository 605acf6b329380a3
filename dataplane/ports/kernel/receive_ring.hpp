// The data that arrives on a kernel interface, turned into frames as they would be on a wire, or into
// super-frames.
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
#include "ports/offload/segmenter.hpp"

struct rte_mbuf;
struct rte_mempool;
struct tpacket2_hdr;

namespace meshtree::dataplane {

/// Aligned so that no two workers write to one cache line.
class alignas(64) ReceiveRing {
public:
    ReceiveRing(InterfaceIndex interface, rte_mempool* pool, const SocketFilter& filter);

    const PacketSocket& socket() const { return socket_; }
    std::uint16_t receive(std::span<rte_mbuf*> frames);
    void add_drops(std::map<std::string, std::uint64_t>& drops);

private:
    struct Unmap {
        void operator()(std::uint8_t* ring) const;
    };

    tpacket2_hdr& slot() const;
    void release_slot();
    /// Zero unless the slot has a super-frame that can cross the switch whole.
    std::uint16_t whole_segment_size() const;
    rte_mbuf* fetch_super_frame(std::uint16_t segment_size);
    ssize_t fetch(std::span<iovec> parts) const;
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
