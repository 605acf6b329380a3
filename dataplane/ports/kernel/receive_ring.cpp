#include "ports/kernel/receive_ring.hpp"

#include <algorithm>
#include <cstring>

#include <linux/if_packet.h>
#include <rte_mbuf.h>
#include <sys/mman.h>

#include "meshtree/ethernet.hpp"
#include "ports/offload/super_frame.hpp"
#include "runtime/pool.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t slot_size = 2048;
constexpr std::size_t slots = 2048;
constexpr std::size_t ring_size = slot_size * slots;
constexpr std::size_t block_size = 65536; ///< A whole number of pages on any machine.

constexpr std::size_t large_frame_size = std::size_t{512} * 1024; ///< The kernel's limit on a super-frame.
constexpr int socket_buffer_size = 4 * 1024 * 1024;               ///< For large frames that wait.

} // namespace

ReceiveRing::ReceiveRing(InterfaceIndex interface, rte_mempool* pool, const SocketFilter& filter)
    : pool_{pool}, large_frame_{std::make_unique_for_overwrite<std::uint8_t[]>(large_frame_size)} {
    socket_.set(SOL_PACKET, PACKET_VERSION, int{TPACKET_V2});
    socket_.set(SOL_PACKET, PACKET_VNET_HDR, 1);
    socket_.set(SOL_PACKET, PACKET_COPY_THRESH, 1);
    const tpacket_req layout{block_size, ring_size / block_size, slot_size, slots};
    constexpr std::string_view no_memory =
        "too little memory for a port's 4 MB ring; free some, or use fewer ports";
    checked(setsockopt(socket_.get(), SOL_PACKET, PACKET_RX_RING, &layout, sizeof layout), no_memory);
    void* const ring = mmap(nullptr, ring_size, PROT_READ | PROT_WRITE, MAP_SHARED, socket_.get(), 0);
    checked(ring == MAP_FAILED ? -1 : 0, no_memory);
    ring_.reset(static_cast<std::uint8_t*>(ring));
    // A backup link's ring is first used in a failover, which is no time for page faults.
    std::memset(ring, 0, ring_size);
    socket_.attach(interface, PacketSocket::Receives::data, socket_buffer_size, filter);
}

void ReceiveRing::Unmap::operator()(std::uint8_t* ring) const {
    munmap(ring, ring_size);
}

std::uint16_t ReceiveRing::receive(std::span<rte_mbuf*> frames) {
    std::uint16_t count = 0;
    // Steps are counted, not frames, so that a stream of frames to drop cannot hold the worker. A slot is
    // kept until its last segment has gone, so the socket stays readable for as long as anything waits.
    for (std::size_t step = 0; step < frames.size(); ++step) {
        if ((std::atomic_ref{slot().tp_status}.load(std::memory_order_acquire) & TP_STATUS_USER) == 0) {
            break;
        }
        if (const std::uint16_t segment_size = segmenter_.done() ? whole_segment_size() : 0;
            segment_size != 0) {
            if (rte_mbuf* const mbuf = fetch_super_frame(segment_size)) {
                frames[count++] = mbuf;
            }
            release_slot();
            step += burst_size / super_frames_in_a_burst - 1;
            continue;
        }
        std::optional<Segment> frame = segmenter_.done() ? open_slot() : std::nullopt;
        if (!segmenter_.done()) {
            frame = segmenter_.next();
        }
        if (rte_mbuf* const mbuf = frame ? to_mbuf(*frame) : nullptr) {
            frames[count++] = mbuf;
        }
        if (segmenter_.done()) {
            release_slot();
        }
    }
    return count;
}

tpacket2_hdr& ReceiveRing::slot() const {
    return *reinterpret_cast<tpacket2_hdr*>(ring_.get() + position_ * slot_size);
}

void ReceiveRing::release_slot() {
    std::atomic_ref{slot().tp_status}.store(TP_STATUS_KERNEL, std::memory_order_release);
    position_ = (position_ + 1) % slots;
}

std::uint16_t ReceiveRing::whole_segment_size() const {
    const tpacket2_hdr& header = slot();
    if ((header.tp_status & TP_STATUS_COPY) == 0) {
        return 0;
    }
    const std::span start{reinterpret_cast<const std::uint8_t*>(&header) + header.tp_mac, header.tp_snaplen};
    Offload given;
    std::memcpy(&given, start.data() - sizeof given, sizeof given);
    const auto found = describe_super_frame(start, header.tp_len, given.segment_size);
    // Storm control would count a flood of many datagrams as one frame.
    const bool whole = found && !Mac::from_bytes(start.first<Mac::size>()).is_group() &&
                       (given.flags & Offload::needs_checksum) != 0 &&
                       given.segmentation == found->segmentation &&
                       given.checksum_start == found->checksum_start;
    return whole ? given.segment_size : 0;
}

/// From the socket straight into a chain of buffers.
rte_mbuf* ReceiveRing::fetch_super_frame(std::uint16_t segment_size) {
    const tpacket2_hdr& header = slot();
    Offload offload;
    std::array<iovec, 1 + buffers_in_a_super_frame> parts{{{&offload, sizeof offload}}};
    std::size_t used = 1;
    rte_mbuf* const frame = make_chain(pool_, header.tp_len);
    for (const rte_mbuf* part = frame; part != nullptr; part = part->next) {
        parts.at(used++) = {rte_pktmbuf_mtod(part, void*), part->data_len};
    }
    const ssize_t size = fetch(std::span{parts}.first(used)); // Even with no buffers, to keep in step.
    if (frame == nullptr || size != static_cast<ssize_t>(sizeof offload + header.tp_len)) {
        (frame == nullptr ? no_buffer_ : truncated_).add();
        rte_pktmbuf_free(frame);
        return nullptr;
    }
    if (const auto tag = stripped_tag(header.tp_status, header.tp_vlan_tpid, header.tp_vlan_tci)) {
        auto* start = reinterpret_cast<std::uint8_t*>(rte_pktmbuf_prepend(frame, tag->size()));
        std::memmove(start, start + tag->size(), vlan_tag_offset);
        std::ranges::copy(*tag, start + vlan_tag_offset);
    }
    set_segment_size(frame, segment_size);
    return frame;
}

ssize_t ReceiveRing::fetch(std::span<iovec> parts) const {
    msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
    ssize_t size = 0;
    do { // An interface that went down is reported once, ahead of the frames.
        size = recvmsg(socket_.get(), &message, 0);
    } while (size < 0 && errno == ENETDOWN);
    return size;
}

std::optional<Segment> ReceiveRing::open_slot() {
    tpacket2_hdr& header = slot();
    std::span frame{reinterpret_cast<std::uint8_t*>(&header) + header.tp_mac, header.tp_snaplen};
    if ((header.tp_status & TP_STATUS_COPY) != 0) {
        frame = fetch_large_frame();
    }
    if (frame.size() != header.tp_len || frame.size() < ethernet_header_size) {
        truncated_.add();
        return std::nullopt;
    }

    Offload offload;
    std::memcpy(&offload, frame.data() - sizeof offload, sizeof offload);
    if (offload.segmentation == 0 && complete_checksum(frame, offload)) {
        return Segment{.headers = frame};
    }
    if (offload.segmentation == 0 || !segmenter_.start(frame, offload)) {
        bad_offload_.add();
    }
    return std::nullopt;
}

std::span<std::uint8_t> ReceiveRing::fetch_large_frame() {
    iovec room{large_frame_.get(), large_frame_size};
    const ssize_t size = fetch({&room, 1});
    if (size < static_cast<ssize_t>(sizeof(Offload))) {
        return {};
    }
    return std::span{large_frame_.get(), static_cast<std::size_t>(size)}.subspan(sizeof(Offload));
}

rte_mbuf* ReceiveRing::to_mbuf(const Segment& frame) {
    const auto tag = stripped_tag(slot().tp_status, slot().tp_vlan_tpid, slot().tp_vlan_tci);
    rte_mbuf* const mbuf = rte_pktmbuf_alloc(pool_);
    if (mbuf != nullptr && append(mbuf, frame.headers.first(vlan_tag_offset)) &&
        (!tag || append(mbuf, *tag)) && append(mbuf, frame.headers.subspan(vlan_tag_offset)) &&
        append(mbuf, frame.payload)) {
        return mbuf;
    }
    rte_pktmbuf_free(mbuf);
    no_buffer_.add();
    return nullptr;
}

void ReceiveRing::add_drops(std::map<std::string, std::uint64_t>& drops) {
    drops["rx_ring_full"] += socket_.overflows();
    drops["rx_truncated"] += truncated_.get();
    drops["rx_bad_offload"] += bad_offload_.get();
    drops["rx_no_buffer"] += no_buffer_.get();
}

} // namespace meshtree::dataplane
